"""The search for good portfolios, by swapping the scenarios that are dropped."""
