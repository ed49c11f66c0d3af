"""The limits on weights. Each kind is a class in a file of its own, named in `keywords.py`."""
