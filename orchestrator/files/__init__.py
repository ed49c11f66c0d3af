"""Writing files: each whole or not at all, and never over one of the user's."""

from orchestrator.files.atomic import atomic_write, disk_errors, remove_leftovers
from orchestrator.files.ownership import write_bytes, write_text

__all__ = ["atomic_write", "disk_errors", "remove_leftovers", "write_bytes", "write_text"]
