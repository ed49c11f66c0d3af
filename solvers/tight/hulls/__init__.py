"""The proof by hulls: an LP on the weights alone, for many assets and for CVaRs.

Within a box of weights, a broken row shows that its scenario is dropped by at least some share, and
those shares may add up to no more than the tail. A tree over boxes makes the shares exact.

docs/many-contracts.md explains it. To read the code, start with `separation` (the cuts) and
`relaxation` (why a box may be discarded). `proof` and `prover` tie it to the schedule.
"""
