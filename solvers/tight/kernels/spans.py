"""What kernels ask of a `RowLayout`, whose Python properties Numba cannot see."""

from solvers.tight.kernels.jit import inlined
from solvers.tight.layout import Drops, RowLayout, Span


@inlined
def each(span: Span) -> range:
    return range(span.first, span.end)


@inlined
def size_of(span: Span) -> int:
    return span.end - span.first


@inlined
def within(span: Span, row: int) -> bool:
    return span.first <= row < span.end


@inlined
def scenario_of(drops: Drops, row: int) -> range:
    """The rows that are dropped with this one."""
    end = row + 1
    while end < len(drops.owners) and drops.owners[end] == drops.owners[row]:
        end += 1
    return range(drops.owners[row], end)


@inlined
def holding_rows(layout: RowLayout) -> Span:
    return Span(layout.not_held.first, layout.min_size.end)


@inlined
def has_min_sizes(layout: RowLayout) -> bool:
    return size_of(layout.min_size) > 0


@inlined
def min_size_row(layout: RowLayout, not_held_row: int) -> int:
    """The row of `min_size` for the side that has this row of `not_held`."""
    return not_held_row - layout.not_held.first + layout.min_size.first


@inlined
def not_held_row(layout: RowLayout, min_size_row: int) -> int:
    """The inverse of `min_size_row`."""
    return min_size_row - layout.min_size.first + layout.not_held.first
