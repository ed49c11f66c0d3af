"""The output folder: tasks and their rows, Parquet results, and the record of what was run."""

from orchestrator.store.reading import load_results

__all__ = ["load_results"]
