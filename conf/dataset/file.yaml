# Your own returns or prices: set dataset.path.
name: file
