"""Step 1, from bytes to named columns: archives, encodings, delimiters, titles and headers."""
