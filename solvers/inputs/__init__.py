"""Users' tables and labels as arrays, and the doubts about what is probably not meant."""
