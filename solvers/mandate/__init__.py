"""The terms of a real mandate: stating them, modelling them, and saying why they cannot be met."""
