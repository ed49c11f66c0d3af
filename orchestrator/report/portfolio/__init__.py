"""The page of one portfolio, from its stored sheet alone."""
