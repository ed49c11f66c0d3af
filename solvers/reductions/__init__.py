"""Restatements of a problem. Each is made from one, gives the other by `apply`, and carries an
answer back by `invert`. `tight/lifting.py` has one more.
"""
