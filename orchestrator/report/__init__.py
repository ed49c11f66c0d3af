"""Tables, figures and a page, from the store alone."""
