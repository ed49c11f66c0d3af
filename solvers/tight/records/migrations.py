"""The formats of a checkpoint. One may hold hours of a cluster's work, so none is ever given up."""

from typing import Any

from solvers.tight.records.journal import Stored

FORMAT = 4

Saved = dict[str, Any]


def migrated(state: Saved) -> Saved:
    """From any earlier format, a step at a time."""
    for step in _STEPS[state.get("format", 1) - 1 :]:
        state = step(state)
    return state


def migrated_piece(arrays: list[Stored]) -> list[Stored]:
    """Of conflicts. Up to format 3 it had eight arrays, and the third is no longer needed."""
    return [*arrays[:2], *arrays[3:]] if len(arrays) == 8 else arrays


def _from_1(state: Saved) -> Saved:
    """The anytime bound and two of its fields had other names."""
    schedule = dict(state["schedule"])
    names = {"rungs": "attempts", "climbed": "refuted"}
    bound = {names.get(name, name): value for name, value in schedule.pop("ladder").items()}
    return state | {"schedule": schedule | {"anytime_bound": bound}}


def _from_2(state: Saved) -> Saved:
    """Conflicts were the only kind of proof, and their anytime bound numbered the trees."""
    schedule = state["schedule"]
    bound, (main, *attempt) = dict(schedule["anytime_bound"]), schedule["trees"]
    begun = bound.pop("attempts") + 1
    track = {"main": main, "attempt": next(iter(attempt), None), "anytime_bound": bound}
    anew = {"tracks": {"conflicts": track}, "kinds": {}, "trees_begun": begun}
    return state | {"schedule": anew | {"search": schedule["search"]}}


_STEPS = (_from_1, _from_2)  # format 4 changed only the journals
