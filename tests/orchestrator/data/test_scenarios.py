"""Scenario sets as insurers and banks keep them. Each refusal's advice is followed."""

import json

import numpy as np
import pandas as pd
import pytest

from orchestrator import InputError
from orchestrator.data import read_returns
from orchestrator.data.files import large
from solvers import ProblemError, minimize_var, value_at_risk
from tests.orchestrator.data.advice import after_one_refusal

RANDOM = np.random.default_rng(0)
BOOKS = ["North", "Coast", "Inland"]
GAINS = pd.DataFrame(RANDOM.normal(0, 900, (60, 3)).round(2), columns=BOOKS)
LOSSES = pd.DataFrame(RANDOM.lognormal(9, 1, (60, 3)).round(), columns=BOOKS)
DAYS = pd.bdate_range("2022-01-03", periods=70)
YEARS = np.sort(np.append(RANDOM.integers(1, 50, 59), 49))


@pytest.fixture
def saved(tmp_path):
    def save(table, name="set.csv"):
        path = tmp_path / name
        if isinstance(table, str):
            path.write_text(table)
        else:
            getattr(table, f"to_{path.suffix[1:]}")(path, index=False)
        return path

    return save


def assert_same(returns, expected):
    assert list(returns.columns) == list(expected.columns)
    np.testing.assert_allclose(returns, expected, rtol=1e-12, atol=1e-9)


def beside(table, **columns):
    return pd.concat([pd.DataFrame(columns), table], axis=1)


@pytest.mark.parametrize("name", ["set.csv", "set.parquet"])
@pytest.mark.parametrize(
    "losses", [LOSSES, GAINS.add_suffix(" loss"), LOSSES.mask(LOSSES < 2e4, 0)]
)
def test_losses_are_never_read_as_gains(losses, name, saved):
    assert_same(after_one_refusal(saved(losses, name)), -losses)


def test_levels_that_may_be_outputs_or_losses_get_no_advice(saved):
    with pytest.raises(InputError, match=r"(?s)kind=losses.*kind=returns") as refusal:
        read_returns(saved(1000 + GAINS / 50))
    assert "use:" not in str(refusal.value)


@pytest.mark.parametrize(
    "table", [GAINS.add_suffix(" profit and loss"), -LOSSES.add_prefix("Loss ")]
)
def test_gains_under_the_name_of_a_loss_need_no_option(table, saved):
    assert_same(read_returns(saved(table)), table)


@pytest.mark.parametrize(
    "columns",
    [
        {"event_id": np.sort(RANDOM.choice(3000, 60, replace=False))},
        {"scenario": RANDOM.permutation(60) + 1},
        {"Ref": RANDOM.permutation(60)},
        {"Scenario No.": 7 * np.arange(60)[::-1]},
        {"stress": [f"rates up {number} bp" for number in range(59)] + ["1987"]},
    ],
)
def test_labels_are_no_assets_and_name_the_rows(columns, saved):
    returns = read_returns(saved(beside(GAINS, **columns)))
    assert_same(returns, GAINS)
    assert list(returns.index) == list(*columns.values())


@pytest.mark.parametrize(
    "table",
    [
        GAINS.assign(Total=GAINS.sum(axis=1).round()),
        GAINS.assign(**{"Sea total": GAINS.Coast + GAINS.Inland, "All": GAINS.sum(axis=1)}),
        beside(GAINS, Date=DAYS[:60], Scenario=1),
    ],
)
def test_totals_and_constant_labels_are_left_out_with_a_note(table, saved):
    returns = read_returns(saved(table))
    assert_same(returns, GAINS)
    assert any("Left out" in note for note in returns.attrs["notes"])


@pytest.mark.parametrize("books", [2, 40, 130])
@pytest.mark.parametrize("dated", [False, True])
def test_a_total_by_its_values_alone_is_refused(books, dated, saved):
    parts = pd.DataFrame(RANDOM.normal(0, 900, (60, books)).round()).add_prefix("desk ")
    table = beside(parts, Combined=parts.sum(axis=1), **{"date": DAYS[:60]} if dated else {})
    assert_same(after_one_refusal(saved(table), "'Combined'"), parts)
    assert read_returns(saved(table), accept="total").shape == (60, books + 1)


@pytest.mark.parametrize("name", ["WT", "Exposure", "Casualty Std", "Max Re"])
def test_a_book_is_an_asset_whatever_its_name(name, saved):
    table = LOSSES.rename(columns={"Coast": name})
    found = read_returns(saved(beside(table, Year=range(1, 61))), kind="losses", unit="money")
    assert_same(found, -table)


def test_gains_among_losses_are_refused(saved):
    with pytest.raises(InputError, match="Hedge profit speaks of gains"):
        read_returns(saved(LOSSES.rename(columns={"Coast": "Hedge profit"})), kind="losses")


def test_a_company_called_total_is_an_asset(saved):
    table = GAINS.rename(columns={"Inland": "TOTAL"})
    assert_same(read_returns(saved(table)), table)
    assert_same(read_returns(saved(beside(table, date=DAYS[:60]).melt("date"))), table)


def test_a_last_row_of_totals_is_no_scenario(saved):
    table = beside(GAINS, name=[f"case {number}" for number in range(60)])
    table.loc[60] = ["Mean", *GAINS.mean()]
    assert_same(after_one_refusal(saved(table), "'Mean'"), GAINS)


@pytest.mark.parametrize(
    ("name", "single"), [("probability", False), ("q", False), ("Weight", True)]
)
def test_probabilities_are_found_and_stay_with_their_rows(name, single, saved):
    chances = np.array([0.1, 0.2, 0.3, 0.4], np.float32 if single else float)
    table = pd.DataFrame({"scenario": [3, 2, 1, 0], name: chances, "Quay": [-900.0, -40, -10, 5]})
    read = after_one_refusal if name == "q" else read_returns
    returns = read(saved(table, "set.parquet"), kind="returns")
    assert list(returns.columns) == ["Quay"]
    for order in (returns, returns.sort_index()):
        assert value_at_risk(order, [1], 0.1) == minimize_var(order, 0.1).value_at_risk == 40
    by_label = pd.Series(chances[::-1], index=[3, 2, 1, 0]).sort_index()
    assert value_at_risk(returns, [1], 0.4, probabilities=by_label) == 40


def test_probabilities_survive_what_is_done_to_a_frame_or_the_solve_refuses(saved, tmp_path):
    chances = np.where(GAINS.North < -500, 0.02, 1)
    frame = read_returns(saved(GAINS.assign(probability=chances / chances.sum())))
    right = value_at_risk(GAINS, {"North": 1}, 0.05, probabilities=chances / chances.sum())
    assert right != value_at_risk(GAINS, {"North": 1}, 0.05)
    frame.to_parquet(path := tmp_path / "kept.parquet")
    for changed in (
        frame.sort_values("Coast")[["North"]],
        pd.concat([frame, pd.DataFrame({"Hedge": 1.0}, frame.index)], axis=1),
        frame.reset_index("probability"),
        pd.read_parquet(path),
        read_returns(path),
        pd.read_csv(tmp_path / "set.csv"),
    ):
        assert value_at_risk(changed, {"North": 1}, 0.05) == right
    for changed in (frame.sort_values("Coast", ignore_index=True), frame[:30]):
        with pytest.raises(ProblemError, match="probabilities"):
            minimize_var(changed)


@pytest.mark.parametrize("shape", ["wide", "long", "dated"])
def test_events_add_up_by_year_and_quiet_years_are_zero(shape, saved):
    table = beside(LOSSES, id=5001 + np.arange(60), **{"sim year": YEARS})
    if shape == "dated":
        table = table.rename(columns={"id": "Event"}).assign(Date=RANDOM.choice(DAYS, 60))
    if shape == "long":
        table = table.melt(["id", "sim year"], var_name="Line", value_name="Loss")
    returns = after_one_refusal(saved(table))
    assert_same(returns, -LOSSES.groupby(YEARS).sum().reindex(range(1, 51), fill_value=0))
    assert list(returns.index) == list(range(1, 51))


def test_years_that_are_added_up_already_may_lack_quiet_ones(saved):
    years = LOSSES.groupby(YEARS).sum()
    right = -years.reindex(range(1, 51), fill_value=0)
    assert_same(after_one_refusal(saved(years.rename_axis("Year").reset_index())), right)
    events = saved(beside(LOSSES, sim=YEARS))
    assert_same(after_one_refusal(events, "quiet", kind="losses", scenario="sim"), right)


@pytest.mark.parametrize(
    ("name", "kinds", "chosen"),
    [("SampleType", [1, 2], 0), ("Quantile", [0.1, 0.5, 0.9], 1), ("Perspective", ["GU", "GR"], 0)],
)
def test_variants_of_a_loss_are_never_added_up(name, kinds, chosen, saved):
    events = pd.DataFrame({"Period": YEARS, "EventId": range(7, 67), "SummaryId": 1})
    parts = (
        events.assign(**{name: kind}, Loss=LOSSES.North * (at + 1)) for at, kind in enumerate(kinds)
    )
    stated = {"kind": "losses", "scenario": "Period", "scenario_count": 50}
    found = after_one_refusal(saved(pd.concat(parts)), name, **stated)
    assert found["1"].sum() == -(chosen + 1) * LOSSES.North.sum()


def test_each_realisation_of_a_year_is_a_scenario(saved):
    table = beside(LOSSES, event_id=range(60), rlz_id=np.arange(60) % 3, year=YEARS)
    stated = {"kind": "losses", "scenario": "year", "scenario_count": 50}
    found = after_one_refusal(saved(table), "rlz_id", **stated)
    right = LOSSES.groupby([table.year, table.rlz_id]).sum()
    assert (len(found), found.North.min()) == (150, -right.North.max())


def test_an_unknown_loss_is_not_counted_as_zero(saved):
    table = beside(LOSSES.astype(str), year=YEARS)
    table.iloc[4, 2] = "n/a"
    with pytest.raises(InputError, match="'n/a' in line 6, column 'Coast'"):
        read_returns(saved(table), kind="losses", scenario="year", scenario_count=50)


@pytest.mark.parametrize(
    ("usual", "odd"), [("Marine", "MARINE"), ("Sant\xe9", "Sante\u0301"), ("US wind", "US\xa0wind")]
)
def test_spellings_of_one_name_are_one_asset(usual, odd, saved):
    table = pd.DataFrame({"year": [1, 1, 2, 3], "line": [usual, "Fire", odd, usual]})
    found = read_returns(saved(table.assign(loss=[5, 6, 7, 8])), kind="losses", scenario="year")
    assert found.to_dict("list") == {usual: [-5, -7, -8], "Fire": [-6, 0, 0]}
    table.loc[2, "line"] = f"{usual}."
    with pytest.raises(InputError, match=f"'{usual}', '{usual}.' may be one asset"):
        read_returns(saved(table.assign(loss=[5, 6, 7, 8])), kind="losses", scenario="year")


def test_a_sparse_stress_report_keeps_its_trades_apart(saved):
    table = pd.DataFrame({"TradeId": list("aabc"), "ScenarioLabel": ["up", "down", "up", "down"]})
    table = table.assign(**{"Base NPV": [9e4, 9e4, 7e4, 5e4], "Sensitivity": [-5.5, 4, 3, -2]})
    found = after_one_refusal(saved(table), kind="returns")
    assert found.to_dict("list") == {"a": [-5.5, 4], "b": [3, 0], "c": [0, -2]}


def test_a_table_of_samples_leaves_out_its_means(saved):
    rows = [
        (2, 7, -1, 5.0),
        (2, 7, 1, 4.0),
        (2, 8, 1, 3.0),
        (2, 7, 2, 6.0),
        (4, 9, -1, 1.0),
        (4, 9, 2, 2.0),
    ]
    table = pd.DataFrame(rows, columns=["Period", "EventId", "SampleId", "Loss"])
    table = table.assign(PeriodWeight=0.2, Month=1, SummaryId=1, ImpactedExposure=9e5)
    for returns in (
        after_one_refusal(saved(table)),
        read_returns(saved(table), kind="losses", scenario="Period", scenario_count=5),
        after_one_refusal(saved(table), scenario=["Period", "SampleId"]),
    ):
        assert sorted(returns.iloc[:, 0]) == [-7, -6, -2, *[0] * 7]
        assert "probability" not in returns.index.names


@pytest.mark.parametrize("others", [{}, {"sdevi": [70, 8, 1], "exp": [9000, 800, 80]}])
def test_rates_give_years_with_several_events(others, saved):
    rates, losses = np.array([0.02, 0.3, 1.5]), np.array([900, 40, 7])
    events = pd.DataFrame({"EventID": [11, 25, 90], "Rate": rates, "Mean loss": losses, **others})
    years = -after_one_refusal(saved(events), "rates").squeeze()
    # The moments of a compound Poisson distribution.
    assert (years.mean(), years.var()) == pytest.approx((rates @ losses, rates @ losses**2), 0.08)
    assert (years == 0).mean() == pytest.approx(np.exp(-rates.sum()), 0.05)
    stated = {"kind": "losses", "rate": "Rate", "column": "Mean loss", "scenario_count": 500}
    first, again, other = (read_returns(saved(events), seed=seed, **stated) for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


def test_dated_events_with_probabilities_leave_the_rest_to_quiet_scenarios(saved):
    events = pd.DataFrame({"event": [11, 25, 90], "date": DAYS[:3], "odds": [0.004, 0.02, 0.2]})
    path = saved(events.assign(Mill=[900, 40, 7]))
    returns = after_one_refusal(path, kind="losses", probability="odds")
    assert [value_at_risk(returns, [1], alpha) for alpha in (0.01, 0.05, 0.3)] == [40, 7, 0]


@pytest.mark.parametrize("steps", [{"Time": np.arange(6) / 12}, {"Date": DAYS[:6]}])
def test_no_return_runs_from_one_path_to_the_next(steps, saved):
    moves = RANDOM.normal(0.04, 0.05, (10, 6, 3)) * (np.arange(6) > 0)[:, None]
    prices = pd.DataFrame(100 * np.cumprod(1 + moves, axis=1).reshape(60, 3), columns=BOOKS)
    table = beside(
        prices, Trial=np.repeat(np.arange(10), 6), **{k: np.tile(v, 10) for k, v in steps.items()}
    )
    table = table.sort_values(list(steps), kind="stable")
    for options in ({}, {"scenario": "Trial"}):
        returns = after_one_refusal(saved(table), kind="prices", **options)
        assert_same(returns, pd.DataFrame(100 * moves[:, 1:].reshape(50, 3), columns=BOOKS))
    with pytest.raises(InputError, match="column of steps"):
        read_returns(saved(table.drop(columns=list(steps))), scenario="Trial")


def test_the_losses_of_a_paths_steps_add_up(saved):
    table = beside(LOSSES, Trial=np.repeat(np.arange(15), 4), Quarter=np.tile([1, 2, 3, 4], 15))
    found = after_one_refusal(saved(table), kind="losses")
    assert_same(found, -LOSSES.groupby(table.Trial).sum())


@pytest.mark.parametrize("rows", [{"Start": DAYS[:60], "End": DAYS[10:]}, {"Scenario": range(60)}])
def test_long_pnl_under_several_keys_loses_only_its_totals(rows, saved):
    series = {("A", "Rates"): GAINS.North, ("A", "FX"): GAINS.Coast, ("B", "Rates"): GAINS.Inland}
    series |= {("A", "All"): GAINS.North + GAINS.Coast, ("All", "All"): GAINS.sum(axis=1) + 3}
    parts = [
        pd.DataFrame({"Book": book, "Risk": risk, **rows, "PLAmount": own})
        for (book, risk), own in series.items()
    ]
    returns = after_one_refusal(saved(pd.concat(parts)))
    assert_same(returns, GAINS.set_axis(["A/Rates", "A/FX", "B/Rates"], axis=1))
    assert returns.attrs["unit"] == "money"


def test_a_long_table_needs_no_known_names(saved):
    table = beside(GAINS, Zustand=range(60)).melt("Zustand", var_name="Sparte", value_name="Euro")
    assert_same(read_returns(saved(table)), GAINS)


def test_a_book_without_a_row_in_a_scenario_lost_nothing(saved):
    table = beside(GAINS, scenario=range(60)).melt("scenario", var_name="book", value_name="pnl")
    expected = GAINS.copy()
    expected.iloc[59, 2] = 0
    assert_same(after_one_refusal(saved(table[:-1])), expected)


@pytest.mark.parametrize(
    "across", [[f"scenario_{n}" for n in range(60)], range(1, 61), DAYS[:60].date]
)
def test_books_in_rows_are_turned(across, saved):
    table = GAINS.set_axis(across).T.rename_axis("book").reset_index()
    assert_same(after_one_refusal(saved(table), "transposed=true"), GAINS)


def test_no_named_stress_is_lost_either_way_round(saved):
    names = [f"S{number}" for number in range(56)]
    table = GAINS.set_axis([*names, "Equity -40%", "Unexpected default", "Lehman", "Summer 2011"])
    assert_same(read_returns(saved(table.rename_axis("scenario").reset_index())), table)
    assert_same(after_one_refusal(saved(table.T.rename_axis("book").reset_index())), table)
    numbered = table.set_axis([*range(1, 60), "Minsky moment"]).round()
    assert_same(read_returns(saved(numbered.rename_axis("scenario").reset_index())), numbered)


def test_the_statistics_of_a_peer_group_are_no_funds(saved):
    table = GAINS.set_axis(DAYS[:60].strftime("%m/%d/%Y")).T
    table.loc["Peer Group Average"], table.loc["Number of investments"] = table.mean(), 3
    assert_same(after_one_refusal(saved(table.rename_axis("Investment").reset_index())), GAINS)


def test_a_default_is_never_dropped_on_a_guess(saved):
    bonds = pd.DataFrame({"Alder": np.full(100, 2.0), "Birch": np.full(100, 6.0)})
    bonds.loc[3:90:16, "Alder"] = bonds.loc[4:95:8, "Birch"] = -55
    assert_same(after_one_refusal(saved(bonds), kind="returns"), bonds)
    assert read_returns(saved(bonds), kind="returns", gap_codes=[-55]).isna().sum().sum() == 18
    bonds.iloc[0, 0] = -999
    assert after_one_refusal(saved(bonds), kind="returns").isna().sum().sum() == 1


@pytest.mark.parametrize("ordinary", [GAINS / 9e4, 100 + GAINS.cumsum() / 900])
def test_a_number_that_cannot_be_a_value_is_a_gap(ordinary, saved):
    table = beside(ordinary, date=DAYS[:60])
    table.iloc[-1, 1] = -55
    assert read_returns(saved(table)).isna().sum().sum() == 1


def test_a_code_among_money_is_not_taken_for_a_loss(saved):
    table = GAINS.copy()
    table.iloc[[3, 9, 20], 0] = -999
    with pytest.raises(InputError, match="gap_codes"):
        read_returns(saved(table))


PRICES = pd.DataFrame({"A": [100, 110, 99.0], "B": [50, 55, 66.0]}, DAYS[:3].strftime("%Y-%m-%d"))
MOVES = pd.DataFrame({"A": [10, -10], "B": [10, 20]})


@pytest.mark.parametrize(
    "orient", ["records", "index", "columns", "split", "table", "lines", "nested"]
)
def test_json(orient, saved):
    records = PRICES.rename_axis("date").reset_index()
    text = {
        "lines": records.to_json(orient="records", lines=True),
        "records": records.to_json(orient="records"),
        "nested": json.dumps({"Meta": {"1. Note": "invented"}, "Series": PRICES.to_dict("index")}),
    }.get(orient) or PRICES.to_json(orient=orient)
    assert_same(read_returns(saved(text, "prices.json")), MOVES)


@pytest.mark.parametrize("dated", [True, False])
def test_one_file_for_each_day(dated, saved):
    for day, prices in PRICES.iterrows():
        table = prices.rename("Close").rename_axis("Symbol").reset_index()
        path = saved(table.assign(Date=day) if dated else table, f"prices_{day}.csv")
    assert_same(read_returns(path.parent), MOVES)


def test_a_holidays_short_row_and_a_semicolon_in_remarks(saved):
    rows = [
        "2022-01-03,3 Jan 2022,100,50,a; b",
        "2022-01-04,4 Jan 2022",
        "2022-01-05,5 Jan 2022,110,55,see p. 3; c",
        "2022-01-06,6 Jan 2022,99,66,d; e",
    ]
    assert_same(read_returns(saved("\n".join(["Date,Period,A,B,Remark", *rows]))), MOVES)


@pytest.mark.parametrize("form", [{}, {"sep": ";", "decimal": ","}])
@pytest.mark.parametrize("harm", ["", "footer", "text", "blank", "gap"])
def test_a_large_file_reads_as_a_small_one_does(form, harm, saved, monkeypatch):
    table = pd.DataFrame(RANDOM.normal(0, 900, (2000, 3)).round(2), columns=BOOKS)
    lines = beside(table, scenario=range(2000)).to_csv(index=False, **form).splitlines()
    separator = form.get("sep", ",")
    odd = {"text": ["1000", "1", "oops", "2"], "blank": [""] * 4, "gap": ["1000", "", "NA", "2"]}
    if harm in odd:
        lines[1001] = separator.join(odd[harm])
    path = saved(
        "\n".join(["Title", *lines, *[separator.join(["Sum", "1", "2", "3"])] * (harm == "footer")])
    )

    def outcome():
        try:
            return (returns := read_returns(path)).to_csv(), returns.attrs
        except InputError as error:
            return str(error)

    usual, taken, quickly = outcome(), [], large._read_by_arrow
    monkeypatch.setattr(large, "LEAST_BYTES", 0)
    monkeypatch.setattr(
        large, "_read_by_arrow", lambda *given: taken.append(quickly(*given)) or taken[0]
    )
    assert outcome() == usual
    assert any(taken) == (harm in ("", "gap", "footer"))


@pytest.mark.parametrize("row", [0, 59])
def test_a_damaged_first_or_last_row_of_whole_numbers_is_no_title_or_footer(row, saved):
    table = LOSSES.astype(int).astype(str)
    table.iloc[row, 1] = "#DIV/0!"
    with pytest.raises(InputError, match=f"line {row + 2}, column 'Coast'"):
        read_returns(saved(table), kind="losses")


def test_a_minus_behind_the_number(saved):
    assert read_returns(saved("A\n12.5-\n3.25\n1.5-"))["A"].tolist() == [-12.5, 3.25, -1.5]


@pytest.mark.parametrize(
    "columns",
    [
        *({"NumEvents": YEARS % 4}, {"ReturnPeriod": 60 / np.arange(1, 61)}, {"Peril": YEARS % 3}),
        *({"Model version": 23}, {"Kappa": RANDOM.random(60)}, {"Exposure": 1e7 + LOSSES.North}),
    ],
)
def test_what_describes_a_scenario_is_no_book(columns, saved):
    table = beside(LOSSES, Year=range(1, 61), **columns)
    assert_same(after_one_refusal(saved(table), kind="losses"), -LOSSES)


@pytest.mark.parametrize("last", [["Mean", "SD", "99.5th percentile"], ["1-in-200"]])
def test_rows_after_numbered_scenarios_are_none(last, saved):
    labels = [f"S{number}" for number in range(60)] + last
    table = beside(pd.concat([GAINS, GAINS[: len(last)]], ignore_index=True), Sim=labels)
    assert_same(after_one_refusal(saved(table)), GAINS)


def test_a_title_or_rare_recoveries_suggest_losses(saved):
    assert_same(after_one_refusal(saved("Simulated losses\n" + GAINS.to_csv(index=False))), -GAINS)
    recovered = LOSSES.copy()
    recovered.iloc[5, 0] = -500
    assert_same(after_one_refusal(saved(recovered)), -recovered)


def test_blanks_for_no_loss_cost_no_year(saved):
    sparse = LOSSES.mask(LOSSES < 2e4)
    returns = after_one_refusal(saved(beside(sparse, Year=range(1, 61))), kind="losses")
    assert_same(returns, -sparse.fillna(0))


def test_stresses_may_be_named_after_months_and_stand_across(saved):
    names = [
        "Flat",
        "Total ruin",
        "Crash Oct 1987",
        "Covid Mar-20",
        "Russia Aug 1998",
        "Oil May 1990",
        "Gilts",
    ]
    table = GAINS[:7].set_axis(names)
    assert_same(read_returns(saved(table.rename_axis("Stress").reset_index())), table)
    assert_same(after_one_refusal(saved(table.T.rename_axis("Desk").reset_index())), table)


def test_other_columns_beside_scenarios_across_and_unnamed_subtotals(saved):
    across = GAINS.T.add_prefix("Scen_").reset_index(drop=True)
    assert_same(after_one_refusal(saved(beside(across, Book=BOOKS, MtM=9e6, VaR99=2e3))), GAINS)
    table = GAINS.copy()
    table.insert(2, "Sea", GAINS.North + GAINS.Coast)
    assert_same(after_one_refusal(saved(table)), GAINS)


@pytest.mark.parametrize("listed", [True, False])
def test_json_with_a_table_for_each_asset(listed, saved):
    tables = {
        name: [{"date": day, "close": own} for day, own in PRICES[name].items()] for name in "AB"
    }
    nested = (
        [{"symbol": name, "history": own} for name, own in tables.items()] if listed else tables
    )
    assert_same(read_returns(saved(json.dumps(nested), "prices.json")), MOVES)


@pytest.mark.parametrize("name", ["AnnualProbability", "ReturnPeriod"])
def test_how_often_an_event_occurs_is_no_asset(name, saved):
    rates = np.linspace(0.002, 0.02, 60)
    often = {name: rates if "Annual" in name else 1 / rates}
    table = beside(LOSSES / 500, EventID=range(60), **often)
    assert list(after_one_refusal(saved(table), kind="losses")) == BOOKS


def test_two_views_of_a_loss_are_no_two_assets(saved):
    table = pd.DataFrame({"EVENTID": [1, 2, 1, 2], "PERSPCODE": ["GU", "GU", "GR", "GR"]})
    found = after_one_refusal(saved(table.assign(LOSS=[9.5, 8, 5, 4])), "PERSPCODE", kind="losses")
    assert found.to_numpy().tolist() == [[-9.5], [-8]]


def test_years_beyond_the_count_are_refused(saved):
    with pytest.raises(InputError, match="'year' runs to 40"):
        table = saved("year,A\n1,5.5\n40,7")
        read_returns(table, kind="losses", scenario="year", scenario_count=30)


def test_probabilities_that_concat_or_parquet_drop_are_missed(saved, tmp_path):
    frame = read_returns(saved(GAINS.assign(probability=np.arange(1, 61) / 1830)))
    for changed in (
        pd.concat([frame, GAINS[:1]]),
        pd.concat([frame, GAINS[:1]], ignore_index=True),
        pd.concat([frame.reset_index(drop=True), GAINS.add_suffix(" too")], axis=1),
    ):
        with pytest.raises(ProblemError, match="has lost them"):
            minimize_var(changed)
    frame.to_parquet(tmp_path / "bare.parquet", index=False)
    with pytest.raises(InputError, match="without its probabilities"):
        read_returns(tmp_path / "bare.parquet")


def test_the_amounts_of_events_are_no_prices_however_steady(saved):
    table = pd.DataFrame({"event_id": range(60), "mean": np.linspace(5e5, 6e5, 60).round(2)})
    assert after_one_refusal(saved(table))["set"].tolist() == (-table["mean"]).tolist()


@pytest.mark.parametrize("scale", [1, 1e-3])
def test_where_an_event_struck_is_no_book(scale, saved):
    place = {name: RANDOM.uniform(5, 9, 60) for name in ("magnitude", "centroid_lon", "lat")}
    table = beside(scale * LOSSES[["North"]], event_id=range(60), **place)
    assert list(after_one_refusal(saved(table), kind="losses")) == ["North"]
