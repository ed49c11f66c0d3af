"""Returns, from files as people keep them."""

from orchestrator.data.read import read_returns

__all__ = ["read_returns"]
