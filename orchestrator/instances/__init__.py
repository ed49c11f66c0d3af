"""Where the instances of a sweep come from: a grid over one table, or published files."""
