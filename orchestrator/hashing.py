"""Text, digests and random orders that are the same on every machine, for the ids of tasks."""

import hashlib
import json
from typing import Any

import numpy as np
from numpy.typing import NDArray


def as_json(value: Any) -> str:
    return json.dumps(value, sort_keys=True, default=str)


def plain_numbers(value: Any) -> Any:
    """With 1.0 as 1, at any depth."""
    if isinstance(value, dict):
        return {key: plain_numbers(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [plain_numbers(entry) for entry in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def digest(*parts: Any) -> str:
    """128 bits over arrays' values and other parts' text; the same on every machine."""
    hasher = hashlib.sha256()
    for part in parts:
        if hasattr(part, "indptr"):  # a sparse table, with its entries in order
            hasher.update(digest(part.shape, part.indptr, part.indices, part.data).encode())
        elif isinstance(part, np.ndarray):
            # Adding zero turns -0.0 into 0.0.
            hasher.update(f"{part.shape}".encode())
            hasher.update(np.ascontiguousarray(part + 0.0, dtype="<f8").tobytes())
        else:
            hasher.update(ascii(part).encode())
        hasher.update(b"\0")
    return hasher.hexdigest()[:32]


def seeded_order(count: int, *seed: Any) -> NDArray[np.int64]:
    """A permutation. NumPy keeps the raw bits the same in every release, but not its shuffles."""
    bits = np.random.PCG64(int(digest(*seed), 16)).random_raw(count)
    return np.argsort(bits, kind="stable")
