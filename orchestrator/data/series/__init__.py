"""Step 3, from numbers to returns: gaps, closed days, prices and doubtful values."""
