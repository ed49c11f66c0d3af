"""From what users pass, in the forms they know, to arrays in the order of the assets."""
