"""The rows' numbers in a certificate, which has every row that there could be, in force or not."""

import numpy as np

from solvers.model.arrays import Indices
from solvers.model.standard_form import StandardForm
from solvers.tight.layout import RowLayout, Span, spans_of
from solvers.tight.lifted import Lifted


def stated_tables(form: StandardForm) -> dict[int, Span]:
    """Where the rows of each VaR lie, by the number of its measure."""
    risks = {at: own.risk for at, own in enumerate(form.measures) if own.risk}
    sizes = {at: risk.table.shape[0] for at, risk in risks.items() if not risk.is_cvar}
    return dict(zip(sizes, spans_of([*sizes.values()]), strict=True))


def stated_means(form: StandardForm) -> list[int]:
    """The numbers of the measures without a risk."""
    return [at for at, own in enumerate(form.measures) if own.risk is None]


def certificate_layout(lifted: Lifted, cuts: int = 0) -> RowLayout:
    sizes = {kind: own.size for kind, own in lifted.layout(lifted.corners, cuts)._asdict().items()}
    sizes["scenarios"] = sum(span.size for span in stated_tables(lifted.form).values())
    sizes["means"] = len(stated_means(lifted.form))
    return RowLayout.of(**sizes)


def certificate_rows(lifted: Lifted, layout: RowLayout, bounded: Indices) -> Indices:
    """Of each row of this layout, whose upper bounds are those of these corners."""
    tables = stated_tables(lifted.form)
    scenarios = [
        tables[block.number].first + block.as_stated(np.arange(span.size))
        for block, span in lifted.tails
    ]
    return layout.numbers_in(
        certificate_layout(lifted),
        scenarios=np.concatenate([np.arange(0), *scenarios]),
        upper_bounds=bounded,
        means=np.searchsorted(stated_means(lifted.form), [own.number for own in lifted.means]),
    )
