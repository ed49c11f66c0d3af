"""What cluster/sweep.sbatch runs: a Ray cluster on the allocation, and a sweep on that."""
