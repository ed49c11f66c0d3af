"""Seeded, invented problems of a reinsurer, a bank's desk and a life insurer.

Each function returns the arguments of `optimize`. Weights are continuous by default.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from solvers import Cost, CVaR, Group, Mean, VaR
from solvers.model.arrays import Floats, Indices

Arguments = dict[str, Any]


class _Zone(NamedTuple):
    events_a_year: float
    pareto_shape: float
    share_of_treaties: float
    price_multiple: float


_ZONES = {
    "US wind": _Zone(1.7, 1.1, 0.36, 2.3),
    "US quake": _Zone(0.35, 0.9, 0.16, 2.1),
    "EU wind": _Zone(1.2, 1.5, 0.16, 1.6),
    "JP wind": _Zone(1.0, 1.5, 0.08, 1.6),
    "JP quake": _Zone(0.4, 1.0, 0.08, 1.6),
    "US storm": _Zone(3.0, 2.2, 0.10, 1.5),
    "Australia": _Zone(0.9, 1.5, 0.06, 1.4),
}
FIVE_VARS = ("aep100", "aep250", "oep100", "us_wind250", "us_quake250")
SIX_LIMITS = (*FIVE_VARS, "tvar100")


class Renewal(NamedTuple):
    """`events` has the gains of each treaty in full, and `year` that of each event."""

    years: int
    year: Indices
    events: Any
    annual: Any
    zone: Any
    premium: Floats
    profit: Floats
    offered: Floats
    is_all_or_nothing: Any
    smallest: Floats


def reinsurance(
    treaties: int,
    years: int,
    limits: Sequence[str] = SIX_LIMITS,
    seed: int = 1,
    step: float | None = None,
) -> Arguments:
    """The most profit from lines on excess-of-loss layers. Caps are shares of the full book's.

    With a `step`, as a share of each offer or zero, some offers are all or nothing, and some have
    a minimum line.
    """
    own = renewal(treaties, years, seed)
    year, events, annual, offered = own.year, own.events, own.annual, own.offered
    lines = {
        "min_holding": own.smallest,
        "step": np.where(own.is_all_or_nothing, 1, step or 0) * offered,
    }

    def in_zone(name: str) -> Any:
        return annual @ sparse.diags_array((own.zone == name) * 1.0)

    shares_and_measures = {
        "aep100": (0.45, lambda: VaR(annual, 0.01)),
        "aep250": (0.43, lambda: VaR(annual, 0.004)),
        "oep100": (0.38, lambda: VaR(events, 0.01, worst_of=year, scenario_count=years)),
        "us_wind250": (0.36, lambda: VaR(in_zone("US wind"), 0.004)),
        "us_quake250": (0.60, lambda: VaR(in_zone("US quake"), 0.004)),
        "tvar100": (0.44, lambda: CVaR(annual, 0.01)),
    }
    chosen = ((share, make()) for share, make in (shares_and_measures[name] for name in limits))
    return {
        "maximize": Mean(own.profit),
        "subject_to": [risk <= round(share * risk(offered)) for share, risk in chosen],
        "upper": offered,
        **({} if step is None else lines),
        "total_weight": None,
    }


def renewal(treaties: int, years: int, seed: int = 1) -> Renewal:
    random, zones = np.random.default_rng(seed), list(_ZONES.values())
    zone = np.sort(random.choice(len(zones), treaties, p=[own.share_of_treaties for own in zones]))
    sizes = np.round(np.exp(random.normal(np.log(60), 0.7, treaties)))
    drawn = [_events(random, own, sizes, zone == at, years) for at, own in enumerate(zones)]
    year = np.concatenate([own for own, _ in drawn])
    events = sparse.vstack([own for _, own in drawn], "csr")
    del drawn
    places = year.astype(np.int32), np.arange(len(year), dtype=np.int32)
    annual = sparse.csr_array((np.ones(len(year)), places), (years, len(year))) @ events
    annual.sort_indices()
    expected_loss = -annual.sum(axis=0) / years
    multiple = np.array([own.price_multiple for own in zones])[zone]
    premium = 0.9 * (expected_loss * multiple * random.lognormal(0, 0.18, treaties) + 0.006 * sizes)
    offered = random.choice([0.025, 0.05, 0.075, 0.1, 0.15, 0.2], treaties)
    is_all_or_nothing = random.uniform(size=treaties) < 0.1
    smallest = 0.4 * offered * (~is_all_or_nothing & (random.uniform(size=treaties) < 0.3))
    terms = premium, premium - expected_loss, offered, is_all_or_nothing, smallest
    return Renewal(years, year, events, annual, np.array(list(_ZONES))[zone], *terms)


def _events(
    random: np.random.Generator, zone: _Zone, sizes: Floats, is_in_zone: Any, years: int
) -> tuple[Indices, Any]:
    """The year of each event in a zone, and the gains of all treaties in it."""
    counts = random.poisson(zone.events_a_year * random.gamma(8, 1 / 8, years))
    year = np.repeat(np.arange(years), counts)
    severity = np.minimum(random.pareto(zone.pareto_shape, len(year)), 400.0)
    place, members = random.uniform(0, 1, len(year)), np.flatnonzero(is_in_zone)
    entries = [(np.zeros(0), np.arange(0), np.arange(0))]
    for tower in np.array_split(members, max(1, len(members) // 3)) if len(members) else []:
        centre, reach = random.uniform(0, 1), random.choice([0.06, 0.12, 0.5])
        ground_up = severity * np.exp(-0.5 * ((place - centre) / reach) ** 2)
        ground_up *= random.lognormal(0, 0.35, len(year))
        for treaty, (hit, loss) in zip(
            tower, _layers(random, ground_up, year, years), strict=False
        ):
            entries.append((-np.round(loss * sizes[treaty], 4), hit, np.full(len(hit), treaty)))
    gains, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    places = rows.astype(np.int32), columns.astype(np.int32)
    return year, sparse.csr_array((gains, places), (len(year), len(sizes)))


def _layers(
    random: np.random.Generator, ground_up: Floats, year: Indices, years: int
) -> Iterator[tuple[Indices, Floats]]:
    """One above the other: the events that reach each, and the share of it that they take."""
    ordered, period = np.sort(ground_up)[::-1], random.uniform(6, 20)
    while True:
        top = period * random.uniform(1.8, 3.0)
        attachment, exhaustion = ordered[int(years / period)], ordered[int(years / top)]
        period, hit = min(top, 250.0), np.flatnonzero(ground_up > attachment)
        loss = np.minimum((ground_up[hit] - attachment) / (exhaustion - attachment), 1.0)
        earlier = np.cumsum(loss) - loss
        earlier -= earlier[np.searchsorted(year[hit], year[hit])]
        yield hit, np.clip(2.0 - earlier, 0.0, loss)  # with one free reinstatement a year


def bank_hedge(instruments: int = 25, seed: int = 3) -> Arguments:
    """The cheapest hedge under VaR, stressed VaR and expected shortfall."""
    random, factors, each = np.random.default_rng(seed), 8, np.arange(instruments)
    loadings = random.normal(0, 0.25, (factors, instruments))
    loadings[each % factors, each] += 1
    size, is_option = np.exp(random.normal(np.log(2500), 0.9, instruments)), each % 5 == 4
    exposure, gamma = random.normal(0, 90_000, factors), -np.abs(random.normal(0, 9_000, factors))

    def convexity(moves: Floats) -> Floats:
        return np.asarray(moves**2 - (moves**2).mean(axis=0))

    def history(days: int, scale: float, common: float, basis: float) -> tuple[Floats, Floats]:
        """The P&L of one contract of each instrument, and the book's losses."""
        volatility = np.zeros(days)
        for day in range(1, days):
            volatility[day] = 0.95 * volatility[day - 1] + 0.09 * random.standard_normal()
        moves = np.sqrt(1 - common) * random.standard_t(5, (days, factors))
        moves += np.sqrt(common) * random.standard_t(4, (days, 1))
        moves *= 0.75 * scale * np.exp(volatility)[:, None]
        under = moves @ loadings + basis * scale * random.standard_t(5, (days, instruments))
        hedges = size * np.where(is_option, 0.4 * under + 0.12 * convexity(under), under)
        book = moves @ exposure + convexity(moves) @ gamma
        return hedges.round(2), -(book + 35_000 * scale * random.standard_t(5, days)).round(2)

    (hedges, losses), stressed = history(500, 1.0, 0.15, 0.15), history(250, 2.2, 0.5, 0.25)
    risks = [
        (0.35, VaR(hedges, 0.01, relative_to=losses)),
        (0.35, VaR(stressed[0], 0.01, relative_to=stressed[1])),
        (0.37, CVaR(hedges, 0.025, relative_to=losses)),
    ]
    spreads = size * random.uniform(0.008, 0.03, instruments) * np.where(is_option, 3, 1)
    return {
        "minimize": Cost(spreads.round(2)),
        "subject_to": [risk <= round(share * risk(0 * size), -3) for share, risk in risks],
        "lower": -np.ceil(150_000 / size),
        "upper": np.ceil(150_000 / size),
        "total_weight": None,
    }


# The mean; the loadings on rates, spreads, equities and property; own risk; the cap; illiquidity.
_ASSET_CLASSES = {
    "Cash": (0.020, 0, 0, 0, 0, 0.002, 0.10, 0),
    "Govt 1-5y": (0.023, 3, 0.1, 0, 0, 0.003, 0.50, 0),
    "Govt 5-15y": (0.026, 8, 0.4, 0, 0, 0.006, 0.50, 0),
    "Govt 15y+": (0.028, 19, 0.9, 0, 0, 0.015, 0.50, 0),
    "Corp AA": (0.031, 7, 3.0, 0, 0, 0.006, 0.30, 0),
    "Corp A": (0.034, 7, 4.5, 0, 0, 0.008, 0.30, 0),
    "Corp BBB": (0.039, 6, 7.0, 0.02, 0, 0.012, 0.25, 0),
    "High yield": (0.052, 3, 11.0, 0.15, 0, 0.025, 0.08, 0),
    "Equity Europe": (0.072, 0, 0, 1.0, 0, 0.050, 0.15, 0),
    "Equity US": (0.070, 0, 0, 0.95, 0, 0.070, 0.15, 0),
    "Property": (0.055, 1, 0, 0.15, 1.0, 0.030, 0.12, 1),
    "Mortgages": (0.036, 8, 2.5, 0, 0.12, 0.010, 0.15, 1),
    "Private equity": (0.098, 0, 3.0, 1.15, 0, 0.110, 0.05, 1),
    "Infra debt": (0.041, 11, 5.5, 0, 0.05, 0.020, 0.10, 1),
    "Infra equity": (0.070, 3, 1.0, 0.45, 0.3, 0.080, 0.05, 1),
    "EM debt": (0.050, 6, 9.0, 0.2, 0, 0.045, 0.06, 0),
    "Equity EM": (0.082, 0, 2.0, 1.1, 0, 0.130, 0.05, 0),
    "Private credit": (0.060, 1, 10.0, 0.1, 0, 0.035, 0.08, 1),
    "Covered bonds": (0.028, 5, 1.5, 0, 0.02, 0.004, 0.20, 0),
    "Linkers": (0.025, 10, 0.4, 0, 0, 0.030, 0.15, 0),
    "Hedge funds": (0.048, 0, 2.0, 0.3, 0, 0.045, 0.05, 1),
    "Equity Japan": (0.064, 0, 0, 0.75, 0, 0.120, 0.05, 0),
    "CLO AAA": (0.033, 0.2, 4.0, 0, 0, 0.006, 0.08, 0),
    "Commodities": (0.035, -2, 0, 0.3, 0, 0.160, 0.03, 0),
    "Convertibles": (0.050, 2, 4.0, 0.45, 0, 0.030, 0.05, 0),
}
_CORRELATIONS = [
    [1, -0.2, 0.2, 0.1],
    [-0.2, 1, -0.65, -0.4],
    [0.2, -0.65, 1, 0.5],
    [0.1, -0.4, 0.5, 1],
]


def solvency(classes: int, scenarios: int = 100_000, seed: int = 2) -> Arguments:
    """The least capital: the 99.5% VaR of own funds, from their mean."""
    random, table = np.random.default_rng(seed), np.array([*_ASSET_CLASSES.values()])[:classes]
    means, loadings, (own_risk, upper, is_illiquid) = table[:, 0], table[:, 1:5], table[:, 5:].T
    stress = np.sqrt(5 / random.chisquare(7, (scenarios, 1)))
    factors = random.standard_normal((scenarios, 4)) @ np.linalg.cholesky(_CORRELATIONS).T * stress
    rates, spreads = 0.0075 * factors[:, 0], 0.010 * np.expm1(0.45 * np.minimum(factors[:, 1], 5))
    shocks = np.column_stack([-rates, -spreads, factors[:, 2:] * [0.16, 0.09]]) @ loadings.T
    growth = np.exp(shocks + own_risk * stress * random.standard_normal((scenarios, classes)))
    returns = growth / growth.mean(axis=0) * (1 + means) - 1
    owed = np.exp(-11 * rates - 1.5 * spreads + 0.008 * random.standard_normal(scenarios))
    owed = 0.88 * (owed / owed.mean() * 1.025 - 1)
    return {
        "minimize": VaR(returns, 0.005, relative_to=owed) + Mean(returns, relative_to=owed),
        "subject_to": [Mean(returns) >= 0.04],
        "lower": np.where(np.arange(classes) == 0, 0.02, 0.0),
        "upper": upper,
        "groups": [Group(np.flatnonzero(is_illiquid).tolist(), upper=0.25)],
    }
