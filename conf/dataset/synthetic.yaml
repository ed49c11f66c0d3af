# A seeded factor market with heavy tails and volatility clusters, in percent a day.
name: synthetic
