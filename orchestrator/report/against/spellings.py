"""Matching instances with those of release 0.1.0, which may have given them other ids.

That release hashed limits in the order typed, and targets to their last bit.
"""

from dataclasses import asdict
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from orchestrator.config.schema import ConstraintsConfig
from orchestrator.hashing import plain_numbers
from orchestrator.store.record import read_config

_LIMITS_OF_THAT_RELEASE = {"lower", "upper", "bounds", "groups", "linear"}


def same_instances(new: pd.DataFrame, old: pd.DataFrame) -> dict[str, str]:
    """New ids by old ones, where they differ though the data, limits and target do not."""
    ours = _stated(new[~new.instance_id.isin(old.instance_id)])
    theirs = _stated(old[~old.instance_id.isin(new.instance_id)])
    alike = ours.merge(theirs, on=["data_hash", "alpha", "limits"], suffixes=("", "_old"))
    same = np.isclose(alike.min_return, alike.min_return_old, 1e-9, alike.leeway, equal_nan=True)
    same &= np.isclose(alike.max_var, alike.max_var_old, 0, 0, equal_nan=True)
    alike = alike[same].drop_duplicates("instance_id").drop_duplicates("instance_id_old")
    return dict(zip(alike.instance_id_old, alike.instance_id, strict=True))


def _stated(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each instance that release 0.1.0 could have had."""
    rows = rows[~rows.mandate.fillna("").str.contains('"probability"|"goals"')]
    rows = rows.drop_duplicates("instance_id")
    stated = pd.Series([*map(cache(_limits), rows.output, rows.run_id)], rows.index, dtype=object)
    return rows.assign(limits=stated, leeway=rows.tolerance.fillna(0) / 100).dropna(subset="limits")


def _limits(output: Path, run_id: str) -> str | None:
    if (config := read_config(output, run_id)) is None:
        return None
    plain = asdict(ConstraintsConfig())
    stated = {key: own for key, own in config["constraints"].items() if own != plain.get(key)}
    has_later_terms = config.get("half_life") or config.get("relative_to")
    has_later_terms = has_later_terms or (config.get("assets") or {}).get("path")
    if has_later_terms or set(stated) - _LIMITS_OF_THAT_RELEASE:
        return None
    stated = plain_numbers(stated | {"means": config.get("expected_returns")})
    for key in {"groups", "linear"} & set(stated):
        stated[key] = sorted(map(repr, stated[key]))
    return repr(sorted(stated.items()))
