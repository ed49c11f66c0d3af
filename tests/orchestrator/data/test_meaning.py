"""What is an asset, a day and a return, decided from values under names in no known language."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from orchestrator import InputError
from orchestrator.data import read_returns
from solvers import minimize_var
from tests.orchestrator.data.advice import after_one_refusal


def prices(seed=0, rows=80, names="AB"):
    moves = np.random.default_rng(seed).normal(0, 0.012, (rows, len(names)))
    dates = pd.bdate_range("2023-11-01", periods=rows, name="date", unit="us")
    return pd.DataFrame((50 * np.exp(moves.cumsum(axis=0))).round(3), dates, list(names))


def returns_of(frame):
    return 100 * frame.pct_change(fill_method=None)[1:]


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_freq=False, rtol=1e-9)


@pytest.fixture
def read(tmp_path):
    def read(content, how=read_returns, **options):
        path = tmp_path / "x.csv"
        path.write_text(content if isinstance(content, str) else content.to_csv())
        return how(path, **options)

    return read


@pytest.mark.parametrize("seed", range(20))
def test_closed_days_change_nothing(read, seed):
    random, frame = np.random.default_rng(seed), prices(seed, names="ABC"[: 1 + seed % 3])
    if frame.shape[1] > 1:
        frame.iloc[random.choice(80, 5), 1] = np.nan
    frame = returns_of(frame) if seed % 2 else frame
    days = pd.date_range("2023-10-25", "2024-03-01", name="date", unit="us")
    padded = frame.reindex(frame.index.union(days[random.random(len(days)) < 0.7]))
    text = padded.to_csv(na_rep=random.choice(["", ".", "#N/A", "ND", "null"]))
    for gaps in ("keep", "rows", "assets"):
        assert_same(read(text, gaps=gaps), read(frame, gaps=gaps))


def test_the_move_across_another_markets_holiday_is_kept(read):
    frame = prices()
    frame.iloc[[10, 11, 40], 0], frame.iloc[[25, 41], 1] = np.nan, np.nan
    found = read(frame, gaps="rows")
    assert_same(found, returns_of(frame.dropna()))
    assert "between the dates on which all assets have a price" in found.attrs["notes"][1]
    start = str(frame.index[11].date())
    assert_same(read(frame, gaps="rows", start=start), returns_of(frame.dropna())[start:])


def test_a_row_that_is_left_out_is_named(read):
    gapped = returns_of(prices())
    gapped.iloc[3] = np.nan, -9
    assert "1 row with gaps: 2023-11-07" in read(gapped, gaps="rows").attrs["notes"][0]


@pytest.mark.parametrize("names", ["A", "AB", "ABC"])
def test_days_filled_from_the_day_before_are_no_days(read, names):
    frame = prices(names=names)
    frame = frame if names == "A" else frame.drop(frame.index[[20, 41]])  # holidays
    filled = frame.asfreq("D").ffill()
    for given in (filled, returns_of(filled)):
        assert_same(read(given), returns_of(frame))


@pytest.mark.parametrize(
    "fill",
    [
        pd.DataFrame.bfill,
        pd.DataFrame.interpolate,
        lambda days: days.ffill().assign(Cash=100 * 1.0001 ** np.arange(len(days))),
        lambda days: days.ffill().assign(Coin=prices(1, len(days)).A.to_numpy()),
    ],
    ids=["backwards", "in a line", "beside cash", "beside a coin"],
)
def test_weekends_are_no_days_however_they_were_filled(read, fill):
    found = read(fill(prices().asfreq("D")))
    np.testing.assert_allclose(found[["A", "B"]], returns_of(prices()))


def test_a_market_that_never_closes_keeps_its_weekends(read):
    frame = prices().set_axis(pd.date_range("2024", periods=80, name="date", unit="us"))
    assert_same(read(frame), returns_of(frame))


def test_a_few_missing_prices_need_no_option_and_many_stay_gaps(read):
    frame = prices()
    frame.iloc[[10, 40], 0] = np.nan
    assert_same(read(frame), returns_of(frame.dropna()))
    frame.iloc[50:60, 1] = np.nan
    assert_same(read(frame), returns_of(frame))


@pytest.mark.parametrize("as_returns", [False, True])
@pytest.mark.parametrize(
    "extra",
    [
        lambda dates, volume: {"x": volume},
        lambda dates, volume: {"Volume BTC": volume / 1e4},
        lambda dates, volume: {"x": dates.year, "y": dates.month, "z": dates.day_of_week},
        lambda dates, volume: {"x": np.sort(np.random.default_rng(0).choice(100, 80, False))},
        lambda dates, volume: {"x": dates.as_unit("s").asi8},
        lambda dates, volume: {"x": dates.as_unit("ms").asi8 + 86_399_999},
        lambda dates, volume: {"x": dates.strftime("%Y%m%d")},
    ],
)
def test_columns_that_are_no_assets_are_refused_with_advice_that_works(read, extra, as_returns):
    frame = returns_of(prices(rows=81)) if as_returns else prices()
    volume = pd.Series(np.random.default_rng(1).lognormal(13, 0.25, 80).round(), frame.index)
    assert_same(read(frame.assign(**extra(frame.index, volume)), after_one_refusal), read(frame))


def test_row_numbers_and_named_parts_of_the_date_need_no_option(read):
    frame = prices()
    found = read(frame.assign(x=np.arange(80) + 500, Month=frame.index.month, Note="fine"))
    assert_same(found, returns_of(frame))
    assert "'x', 'Month', 'Note'" in found.attrs["notes"][0]


def test_assets_that_only_resemble_those_columns_stay(read):
    frame = prices().assign(**{"Low Vol": prices(1).A, "won": (1500 * prices(2).A).round()})
    frame = frame.assign(cash=1.0, peg=1 + np.random.default_rng(0).normal(0, 2e-4, 80).round(4))
    found = read(frame)
    assert_same(found, returns_of(frame))
    assert found.attrs["notes"] == []


def test_a_doubtful_column_is_named_with_the_option(read):
    frame = prices().assign(x=np.random.default_rng(1).lognormal(3, 0.3, 80))
    with pytest.raises(InputError, match=r"(?s)'x' does not.*dataset\.exclude=x"):
        read(frame)
    assert list(read(frame, exclude="x")) == ["A", "B"]
    with pytest.raises(InputError, match="exclude names 'y'"):
        read(frame, exclude=["x", "y"])


@pytest.mark.parametrize("order", ["ohlc", "cohl", "ochl", "hlco"])
@pytest.mark.parametrize("newest_first", [False, True])
def test_bars_are_known_by_their_values(read, order, newest_first):
    close = prices().A
    opening = (close.shift().bfill() * np.random.default_rng(0).normal(1, 0.002, 80)).round(3)
    ends = pd.DataFrame({"o": opening, "c": close})
    bars = ends.assign(h=ends.max(axis=1) + 0.1, l=ends.min(axis=1) - 0.1)[list(order)]
    bars = bars.add_suffix("q").assign(amount="1.5M")
    found = read(bars[::-1] if newest_first else bars, after_one_refusal)
    assert_same(found, returns_of(close.to_frame("x")))


def test_a_date_and_a_time_are_one_moment(read):
    found = read("d,t,A\n2024.01.02,09:00,100\n2024.01.02,10:30,110\n2024.01.03,09:00,99")
    assert found.A.to_dict() == pytest.approx(
        {pd.Timestamp("2024-01-02 10:30"): 10, pd.Timestamp("2024-01-03 09:00"): -10}
    )


def test_the_first_series_of_a_pair_may_be_the_shorter(read):
    a, b = prices().A[:50], prices().B[5:]
    pairs = pd.concat([a.reset_index(), b.reset_index()], axis=1).to_csv(index=False)
    assert_same(read(pairs), returns_of(pd.concat([a, b], axis=1, sort=True)))


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (",A,B\nDate,USD,EUR", "AB"),
        ("Nom,A,B\nCode,X1,X2\nDevise,U$,E", "AB"),
        ("Date,A,B\n,(mln),(mln)", "AB"),
        (",A,B\nDate,Kurs,Kurs", "AB"),
        (",Equity,Bond\nDate,A,B", "AB"),
        ("Source,Bank,\nDate,USD,EUR", ["USD", "EUR"]),
    ],
)
def test_the_row_that_names_the_assets(read, header, names):
    assert list(read(header + "\n" + prices().to_csv(header=False))) == list(names)


@pytest.mark.parametrize("code", [-66, -77, -88, -99, -99.99, -9999, "B", ".C"])
@pytest.mark.parametrize("scale", [1, 0.01])
def test_codes_are_gaps(read, code, scale):
    frame = (returns_of(prices()) * scale).astype(object)
    frame.iloc[7, 1] = code
    if scale == 1 and code in (-66, -77, -88, -99):  # in percent it could be a loss
        with pytest.raises(InputError, match="gap_codes"):
            read(frame)
        read = partial(read, gap_codes=[code])
    assert np.argwhere(read(frame).isna()).tolist() == [[7, 1]]


def test_among_basis_points_the_same_numbers_are_returns(read):
    frame = (returns_of(prices()) * 30).round()
    frame.iloc[7, 1] = -66
    assert_same(read(frame), frame)


@pytest.mark.parametrize(("factor", "rows"), [(0.5, 99), (10, 99), (0.25, 99), (1.35, 1), (100, 1)])
def test_a_split_or_a_bad_price_is_refused_until_accepted(read, factor, rows):
    frame = prices(names="ABC")
    frame.iloc[30 : 30 + rows, 1] *= factor
    for given in (frame, frame[["B"]], frame.pct_change(fill_method=None)[1:]):
        with pytest.raises(InputError, match=r"(?s)'B' at 2023-12-13.*accept=split") as refusal:
            read(given)
        assert "use:" not in str(refusal.value)  # only the user knows
    assert_same(read(frame, accept="split"), returns_of(frame))


def test_a_crash_that_others_share_is_no_split(read):
    frame = prices(names="ABC")
    frame.iloc[30:] *= [0.5, 0.8, 0.85]
    assert_same(read(frame), returns_of(frame))


def test_a_stale_price_is_refused_and_accepted_once(read):
    frame = prices(names="ABC")
    frame.iloc[5:, 2] = frame.iloc[4, 2]
    assert_same(read(frame, after_one_refusal, cause="stands still"), returns_of(frame[["A", "B"]]))
    assert minimize_var(read(frame, accept="stale")).weights.argmax() == 2


def test_log_returns_are_stated_and_become_simple_ones(read):
    logs = np.log(prices()).diff()[1:].add_suffix(" log return")
    assert_same(read(logs, after_one_refusal), np.expm1(logs))
    found = read(100 * logs, after_one_refusal, kind="log_returns")
    assert_same(found, 100 * np.expm1(logs))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (prices(rows=150) / 50 - 1, "cumulative"),
        ((prices() / 12).round(2), "interest rates"),
        ((prices() / 3).set_axis(["2Y", "10Y"], axis=1), "interest rates"),
        (1 + returns_of(prices()) / 100, "gross returns"),
        ((returns_of(prices()) / [100, 1]).rename(columns={"B": "B (%)"}), "percent"),
    ],
)
def test_what_no_option_reads_rightly_gets_no_advice(read, table, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(table)
    assert "use:" not in str(refusal.value)


@pytest.mark.parametrize(("last", "right"), [(np.nan, -0.9), (-0.5, -0.95)])
def test_a_delisting_return_counts(read, last, right):
    returns = (returns_of(prices(names=[10001, 10002])) / 100).stack()
    table = returns.rename_axis(["date", "permno"]).to_frame("ret").assign(dlret=np.nan)
    table.iloc[-1] = last, -0.9
    assert read(table).iloc[-1].tolist() == pytest.approx([returns.iloc[-2], right])


def test_a_delisting_return_in_percent_is_no_code(read):
    returns = (4 * returns_of(prices(names=[10001, 10002]))).stack()
    table = returns.rename_axis(["date", "permno"]).to_frame("ret").assign(dlret=np.nan)
    table.iloc[-1], table.iloc[0, 1] = (-5, -30), -66
    found = read(table, after_one_refusal)
    assert (found.iloc[0, 0], found.iloc[-1, -1]) == pytest.approx((returns.iloc[0], -33.5))


def test_londons_tickers_are_no_logarithms(read):
    returns = returns_of(prices(names=["VOD LN Equity", "LOG.MC"]))
    assert_same(read(returns), returns)


def test_days_since_1960_are_told_from_excels(read):
    frame = prices()
    counted = frame.set_axis((frame.index - pd.Timestamp("1960")).days.rename("date"))
    assert_same(read(counted, after_one_refusal, cause="SAS"), returns_of(frame))


@pytest.mark.parametrize("form", ["{}", "{}.0", '"{:,}"'])
@pytest.mark.parametrize("units", ["", "-,-\n"])
def test_time_stamps_are_the_dates_however_they_are_written(read, form, units):
    frame = prices(names="A")
    rows = (f"{form.format(int(day.timestamp()))},{price}" for day, price in frame.A.items())
    assert_same(read("czas,A\n" + units + "\n".join(rows)), returns_of(frame))


def test_pairs_may_have_excels_day_numbers(read):
    a, b = prices().A[:50], prices().B[5:55]
    days = [(own.index - pd.Timestamp("1899-12-30")).days for own in (a, b)]
    rows = "".join(f"{w},{x},{y},{z}\n" for w, x, y, z in zip(days[0], a, days[1], b, strict=True))
    assert_same(read("Date,A,Date,B\n" + rows), returns_of(pd.concat([a, b], axis=1, sort=True)))
