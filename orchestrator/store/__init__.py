"""The output folder: tasks and their rows, Parquet results, and the record of what was run."""
