"""Made-up numbers in the forms of real users' files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from orchestrator import InputError
from orchestrator.data import read_returns
from solvers import minimize_var
from tests.orchestrator.data.advice import after_one_refusal

SAMPLES = Path(__file__).with_name("samples")
AA, BB = 100 * (48.73 / 49.52 - 1), 100 * (122.73 / 121.69 - 1)


def sample(name, **options):
    return read_returns(SAMPLES / f"{name}.csv", **options)


@pytest.mark.parametrize(
    ("name", "first_row"),
    [
        ("bdh_three_rows", {"AA Equity": AA, "BB Equity": BB}),
        ("ticker_over_fields", {"AA Equity": AA, "BB Equity": BB}),
        ("ecb_second_date_column", {"AA/Euro": AA, "BB/Euro": BB}),
        ("epoch_s_unix", {"AA": AA, "BB": BB}),
        ("epoch_ms_timestamp", {"AA": AA, "BB": BB}),
        ("name_code_currency_rows", {"ALDER": AA, "BIRCH": BB, "CEDAR": -1.36588}),
        *[(name, {name: AA}) for name in ("volume_as_asset", "portuguese_bars", "chinese_bars")],
    ],
)
def test_the_assets_and_their_first_returns(name, first_row):
    found = sample(name)
    assert (len(found), found.index[0]) == (39, pd.Timestamp("2024-01-02"))
    assert found.iloc[0].to_dict() == pytest.approx(first_row, abs=1e-4)


@pytest.mark.parametrize("name", ["mt4_no_header", "chinese_bars_quoted_code_gbk"])
def test_bars_without_readable_names_are_read_after_one_refusal(name):
    found = after_one_refusal(SAMPLES / f"{name}.csv")
    assert (len(found), found.iloc[0].tolist()) == (39, [pytest.approx(AA)])


@pytest.mark.parametrize("gaps", ["keep", "rows", "assets"])
def test_the_crash_after_a_weekend_stays(gaps):
    found = sample("closed_days_empty", gaps=gaps)
    assert len(found) == 29
    assert minimize_var(found).value_at_risk == pytest.approx(17.755, abs=1e-3)


@pytest.mark.parametrize("name", ["crsp_minus_66", "crsp_letter_code"])
def test_a_code_is_a_gap(name):
    gaps = sample(name).isna().stack()
    assert list(gaps[gaps].index) == [(pd.Timestamp("2020-01-31"), "10002")]


def test_gross_returns_beside_prices_are_refused_until_left_out():
    found = after_one_refusal(SAMPLES / "price_and_gross_return.csv", "'ret_aa', 'ret_bb'")
    assert found.iloc[0].tolist() == pytest.approx([AA, BB])


def test_a_bad_price_is_refused_and_does_not_loosen_the_proof():
    with pytest.raises(InputError, match="'BB' at 2024-02-12"):
        sample("near_zero_price")
    result = minimize_var(sample("near_zero_price", accept="split"), 0.05)
    assert result.status == "certified"
    assert result.bound >= 0.99 * result.value_at_risk > 0


def test_a_split_is_refused_and_never_edited():
    with pytest.raises(InputError, match="'AA' at 2024-01-29"):
        sample("unadjusted_split")
    found = sample("unadjusted_split", accept="split")
    assert found.AA["2024-01-29"] == pytest.approx(-95.05, abs=0.01)


def test_each_series_of_a_pair_keeps_its_own_dates():
    found = sample("date_price_pairs")
    assert list(found) == ["AA US Equity", "BB LN Equity"]
    second = found["BB LN Equity"].dropna()
    assert (second.index[0], second.iloc[0]) == (pd.Timestamp("2024-01-09"), pytest.approx(BB))
    assert found.count().tolist() == [39, 39]


def test_a_row_of_units_is_passed_over():
    found = sample("units_row")
    assert (list(found), len(found)) == (["Alder", "Birch", "Cedar"], 39)


def test_years_and_months_are_the_dates():
    found = sample("returns_with_month_and_year")
    assert list(found) == ["AA", "BB"]
    assert np.array_equal(found.index, pd.date_range("2020-01", periods=36, freq="MS"))
