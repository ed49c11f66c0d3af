"""What the methods share that come only to be compared with, and Gurobi."""
