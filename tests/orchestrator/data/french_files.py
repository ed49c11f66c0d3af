"""Generated files in the layouts of Kenneth French's library."""

import io
import zipfile

import numpy as np
import pandas as pd

NAMES = ["Small Lo", "Small Hi", "Big Lo", "Big Hi"]


def french_file(rows=40, fixed_width=False, start="1963-06-17"):
    """The text, and its value-weighted and equal-weighted tables."""
    random = np.random.default_rng(0)
    days = pd.bdate_range(start, periods=rows, name="date", unit="us")
    value, equal = (pd.DataFrame(random.normal(size=(rows, 4)).round(2), days, NAMES) for _ in "ve")
    value.iloc[0, 1] = np.nan
    lines = ["This file was created by a test using the 202607 CRSP database.", ""]
    lines += ["Missing data are indicated by -99.99 or -999.", "", ""]
    for title, frame, form in (
        ("Average Value Weighted Returns -- Daily", value, "%Y%m%d"),
        ("Average Equal Weighted Returns -- Daily", equal, "%Y%m%d"),
        ("Average Equal Weighted Returns -- Annual", equal[:1] * 9, "%Y"),
        ("Number of Firms in Portfolios", equal * 0 + 12, "%Y%m%d"),
    ):
        header = [f"{'Small':>20}{'Big':>14}", " " * 8 + "     Lo     Hi" * 2]
        lines += [f"  {title}", *(header if fixed_width else ["," + ",".join(NAMES)])]
        for day, row in frame.fillna(-99.99).iterrows():
            cells = [day.strftime(form), *(f"{number:7.2f}" for number in row)]
            lines.append(("" if fixed_width else ",").join(cells))
        lines += ["", ""]
    return "\r\n".join([*lines, "Copyright 2026 Kenneth R. French", ""]), value, equal


def zipped(name, text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, text)
    return buffer.getvalue()
