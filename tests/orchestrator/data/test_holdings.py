"""Holdings as providers and brokers export them."""

import shlex

import pandas as pd
import pytest

from orchestrator import InputError
from orchestrator.config.compose import compose_config
from orchestrator.data.holdings import read_holdings

ASSETS = ["ALDR", "BRCH.B", "CEDR", "TOTAL"]
HELD = {"ALDR": 0.5, "BRCH.B": 0.3, "CEDR": 0.2}
EXPORTS = [
    "asset,weight\nALDR,50.00\nBRCH.B,30.00\nCEDR,20.00",
    "asset,weight\nALDR,0.5\nBRCH.B,0.3\nCEDR,0.2\nTotal,1.0",
    "Ticker,Name,Market Value,Weight (%)\n"
    'ALDR,Alder,"5,000.00",50.00\n'
    'BRCH-B,Birch,"3,000.00",30\n'
    'CEDR,Cedar,"2,000.00",20',
    'Fund holdings as of,"Mar 3, 2031"\n'
    'Shares outstanding,"1,000"\n'
    "\n"
    "Name,Symbol,% of Net Assets\n"
    "Alder,ALDR US,50%\n"
    "Birch,BRCH/B US Equity,30%\n"
    "Cedar,cedr,20%\n"
    "\n"
    '"Holdings may change, at any time."',
    "Account,Symbol,Quantity,Last Price,Day Change %,Current Value\n"
    '1,ALDR,40,$100,1.0%,"$4,000"\n'
    '2,ALDR,10,$100,1.0%,"$1,000"\n'
    '1,BRCH.B,30,$100,-2%,"$3,000"\n'
    '1,CEDR,20,$100,0%,"$2,000"\n'
    ',Account Total,,,,"$10,000"',
    "Depot;4711\nWertpapier;Stück;Kurs\nALDR;1.000;5,00\nBRCH.B;300;10,00\nCEDR;2;1.000,00",
    "Product,Symbol/ISIN,Amount,Closing,Local value,,Value in EUR\n"
    "Alder,ALDR,10,500.00,EUR,5000.00,5000.00\n"
    "Birch,BRCH.B,400,7.50,EUR,3000.00,3000.00\n"
    "Cedar,CEDR,90,60.00,USD,5400.00,2000.00",
    "Symbol,Quantity,PositionValue,Weight\nALDR,9,5000,0.0\nBRCH.B,8,3000,0.0\nCEDR,7,2000,0.0",
    "Kürzel;Kaufwert;%;Aktueller Wert\nALDR;9,00;-15,00 %;50,00\nBRCH.B;8,00;3,00 %;30,00\n"
    "CEDR;7,00;1,00 %;20,00",
    "Account,Symbol,Value,Percent Of Account\nA,ALDR,$500,100%\nB,BRCH.B,$300,60%\nB,CEDR,$200,40%",
    "Trades,Header,Symbol,Quantity,T. Price,Proceeds\nTrades,Data,ALDR,80,49,-3920\n"
    "Open Positions,Header,Symbol,Quantity,Close Price,Value\n"
    "Open Positions,Data,ALDR,100,50,5000\n"
    "Open Positions,Data,BRCH.B,30,100,3000\nOpen Positions,Data,CEDR,100,20,2000",
    "Code\tGewichtung\nALDR\t50,0\nBRCH.B\t30,0\nCEDR\t20,0\n\t100,0",
]


@pytest.fixture
def read(tmp_path):
    def read(text, are_shares=True, **stated):
        """After following any advice, as it would be typed."""
        (path := tmp_path / "held.csv").write_text(text)
        given, notes = {"path": str(path), **stated}, []
        try:
            return read_holdings(given, ASSETS, are_shares, notes), notes[0]
        except InputError as refusal:
            if "use:" not in str(refusal):
                raise
            given = compose_config(shlex.split(str(refusal).splitlines()[-1])).constraints.previous
        return read_holdings(given, ASSETS, are_shares, notes), f"advised {notes[0]}"

    return read


@pytest.mark.parametrize("text", EXPORTS, ids=range(len(EXPORTS)))
def test_exports(text, read):
    weights, told = read(text)
    assert weights == pytest.approx(HELD) and "3 assets" in told


def test_only_one_column_of_numbers_needs_no_naming(read):
    assert "advised" not in read(EXPORTS[0])[1] and "advised" in read(EXPORTS[2])[1]
    weights, told = read(EXPORTS[2], name="Ticker", weight="Weight (%)")
    assert weights == pytest.approx(HELD) and "advised" not in told


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_workbooks_and_parquet(suffix, tmp_path):
    table, path = (
        pd.Series(HELD, name="Weight").rename_axis("Ticker").reset_index(),
        tmp_path / f"held.{suffix}",
    )
    if suffix == "parquet":
        table.to_parquet(path)
    else:
        with pd.ExcelWriter(path) as book:
            pd.DataFrame({"Fact": ["Fee"], "Value": [0.2]}).to_excel(book, sheet_name="About")
            table.to_excel(book, sheet_name="Holdings", startrow=3, startcol=1, index=False)
    assert read_holdings(str(path), ASSETS, True, []) == pytest.approx(HELD)


def test_cash_counts_in_the_capital_and_is_named(read):
    weights, told = read(
        "Symbol,Name,Value\nALDR,Alder,600\nTOTAL,Total SE,300\n--,Cash & Cash Investments,100"
    )
    assert weights == {"ALDR": 0.6, "TOTAL": 0.3} and "'Cash & Cash Investments' in line 4" in told


def test_notionals_stay_as_they_are(read):
    assert read("asset,notional\nALDR,(2.5e7)\nCEDR,50", are_shares=False)[0] == {
        "ALDR": -2.5e7,
        "CEDR": 50,
    }


@pytest.mark.parametrize("name", ["DGWD", "Dogwood Total Return Fund", "ALDR.A"])
def test_a_holding_without_returns_is_refused_until_it_counts_as_cash(name, read):
    with pytest.raises(InputError, match=f"no returns for '{name}' in line 3"):
        read(f"Ticker,Weight\nALDR,60\n{name},40")
    assert read(f"Ticker,Weight\nALDR,60\n{name},40", accept=["unknown", "total"])[0] == {
        "ALDR": 0.6
    }


@pytest.mark.parametrize("title", ["Maturity", "Kaufdatum"])
def test_dates_of_lots_cost_no_holding(title, read):
    lots = "ALDR,30,2030-03-02\nALDR,20,2031-05-03\nBRCH.B,30,\nCEDR,20,2032-07-01"
    assert read(f"Name,Value,{title}\n{lots}")[0] == pytest.approx(HELD)


def test_sections_with_the_same_columns_are_one_table(read):
    sums = "Sum of the section\nWorth,Gain,Change,Count\n80,1,2,2\n"
    first = "Stock,Symbol,Shares,Value\nAlder,ALDR,1,50\nBirch,BRCH.B,2,30\n"
    second = "Fund,Symbol,Shares,Value\nCedar,CEDR,3,20\n"
    assert read(first + sums + second + sums)[0] == pytest.approx(HELD)


def test_a_total_that_does_not_add_up_never_counts_as_cash(read):
    text = "Ticker,Value\nALDR,50\nBRCH.B,30\nCEDR,20\nSector Total,104"
    with pytest.raises(InputError, match="exclude: Sector Total"):
        read(text, accept="unknown")
    assert read(text, exclude="Sector Total")[0] == pytest.approx(HELD)


def test_total_cash_counts_once(read):
    assert read("Ticker,Value\nALDR,90\nTotal Cash,10")[0] == {"ALDR": 0.9}
    with pytest.raises(InputError, match="Total Cash may be a total"):
        read("Ticker,Value\nALDR,90\nCash,10\nTotal Cash,10")


def test_holdings_of_which_none_is_known_are_not_all_cash(read):
    with pytest.raises(InputError, match="no line names an asset"):
        read("Ticker,Value\nX,50\nY,30", accept="unknown")


def test_sides_current_values_and_scales(read):
    text = "Ticker,Side,Book Value,Current Value\nALDR,Long,1,130\nCEDR,Short,9,30"
    assert read(text)[0] == {"ALDR": 1.3, "CEDR": -0.3}
    assert read("Instrument,Notional (m)\nALDR,-30", are_shares=False)[0] == {"ALDR": -3e7}
    assert read("Ticker,Weight (bps)\nALDR,10000")[0] == {"ALDR": 1}


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("Date,Ticker,Weight\n2031-01-31,ALDR,1\n2031-02-28,ALDR,1", "several dates"),
        (
            "Namn;Volym;Belopp;GAV\nALDR;40;318,00;22,65",
            "(?s)'Volym' is.*'Belopp' is.*'GAV' is",
        ),
        ("Ticker,Currency,Quantity,Price\nALDR,USD,1,30\nCEDR,JPY,1,1500", "JPY, USD"),
        ('Symbol,Market Value\nALDR,"$5,000"\nCEDR,"¥300,000"', "currencies"),
        ("Account,Symbol,Weight\nA,ALDR,100\nB,CEDR,100", "accounts"),
        ("Symbol,Quantity\nALDR,100\nCEDR,30", "'Quantity'"),
        ("Symbol,Weight\nALDR,0.0\nCEDR,0.0", "adds up to zero"),
        ("Symbol;Value\nALDR;1.250\nCEDR;2.500", "thousands separator"),
        ("Symbol,Change,Value\nALDR,1.5,50\nPending Activity,25.5,", "'Pending Activity'"),
        ("Ticker,Name,Value\nALDR,Alder,50\nCEDR,Cedar,25\nTTE,Total SE,25", "'TTE'"),
        ("Ticker,Name,Value\nALDR,Alder,50\nFCFS,First Cash Holdings,25", "'FCFS'"),
    ],
)
def test_what_cannot_be_added_up_is_refused(text, reason, read):
    with pytest.raises(InputError, match=reason):
        read(text)
