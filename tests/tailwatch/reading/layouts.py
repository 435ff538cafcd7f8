"""Draws a frame of desks, and lays it out in each way that the reader knows."""

import io
import json
import zipfile
from datetime import date

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from tests.tailwatch.reading.dialects import as_csv

SPELLINGS = [
    {"pnl": "pnl", "var_99": "var_99", "es_97.5": "es_97.5"},
    {"pnl": "P&L", "var_99": "VaR 99%", "es_97.5": "ES 97.5%"},
    {"pnl": "Hypothetical PnL", "var_99": "VaR_0.99", "es_97.5": "CVaR 97.5"},
]


@st.composite
def frames(draw):
    """Draw a frame with one row for each desk and day, and a column for each field."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    names = draw(
        st.lists(
            st.sampled_from(["FX", "Rates", "Credit", "EQD", "Zürich"]),
            min_size=2,
            unique=True,
        )
    )
    dates = pd.bdate_range(
        draw(st.dates(date(2001, 1, 1), date(2024, 1, 1))),
        periods=draw(st.integers(6, 40)),
    )
    frame = pd.MultiIndex.from_product(
        [names, dates.date], names=["desk", "date"]
    ).to_frame(index=False)
    var = rng.uniform(2, 3, len(frame)) * draw(st.sampled_from([1, 1000, 10**6]))
    figures = {
        "pnl": var * rng.normal(0, 0.4, len(frame)),
        "var_99": var,
        "es_97.5": 1.1 * var,
    }
    return frame.assign(**figures).round(2)


def wide(frame):
    """Return the frame with dates as rows, and a column for each desk and field."""
    table = frame.pivot(index="date", columns="desk")
    return table.swaplevel(axis=1).sort_index(axis=1)


def _with_desks_in_names(frame, pattern):
    """Return a wide CSV whose names are `pattern`, filled with a desk and a field."""
    table = wide(frame)
    names = [pattern.format(*pair) for pair in table.columns]
    return table.set_axis(names, axis=1).to_csv()


def _with_merged_header(frame):
    """Return a wide CSV that names each desk once, above the first of its columns."""
    table = wide(frame)
    desks = table.columns.get_level_values(0)
    measures = table.columns.get_level_values(1)
    upper = desks.where(~desks.duplicated(), "")
    return as_csv([["", *upper], ["Date", *measures], *table.itertuples()])


def _as_sheets(frame):
    """Return a workbook with a cover, and then a sheet for each desk."""
    file = io.BytesIO()
    cover = pd.DataFrame([["Prepared by Risk Control"]])
    with pd.ExcelWriter(file) as book:
        cover.to_excel(book, sheet_name="Cover", header=False)
        for name, own in frame.groupby("desk"):
            own.drop(columns="desk").to_excel(book, sheet_name=name, index=False)
    return file.getvalue()


def _with_notes(frame):
    """Return a CSV with a title, notes at the side and a footer."""
    rows = [[*row, "", ""] for row in (frame.columns, *frame.values)]
    rows[1][-1] = "Exceptions"
    rows[2][-1] = 3
    return as_csv([["Backtesting report"], [], *rows, [], ["Source: front office"]])


def _zipped(frame):
    """Return a zip of one CSV, as a Mac makes it."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/desks.csv", frame.to_csv(index=False))
        archive.writestr("__MACOSX/export/._desks.csv", b"\0\5")
    return file.getvalue()


def _as_excel(table):
    file = io.BytesIO()
    table.to_excel(file)
    return file.getvalue()


def _as_losses(frame):
    """Return a CSV with a column of losses in place of the P&L."""
    pnl = frame.columns[2]
    return frame.assign(Loss=-frame[pnl]).drop(columns=pnl).to_csv(index=False)


LAYOUTS = {
    "unnamed index": lambda frame: frame.set_index("date").rename_axis(None).to_csv(),
    "row numbers": lambda frame: frame.to_csv(),
    "row names as in R": lambda frame: frame.set_index("date").to_csv(
        index_label=False
    ),
    "a row for each measure": lambda frame: frame.melt(["desk", "date"]).to_csv(
        index=False
    ),
    "desk before measure": lambda frame: _with_desks_in_names(frame, "{0} {1}"),
    "desk after measure": lambda frame: _with_desks_in_names(frame, "{1}_{0}"),
    "header of pandas in three rows": lambda frame: wide(frame).to_csv(),
    "header with merged cells": _with_merged_header,
    "a sheet for each desk": _as_sheets,
    "desks merged across a sheet": lambda frame: _as_excel(wide(frame)),
    "desks merged down a sheet": lambda frame: _as_excel(
        frame.set_index(["desk", "date"])
    ),
    "dates merged down a sheet": lambda frame: _as_excel(
        frame.set_index(["date", "desk"]).sort_index()
    ),
    "notes": _with_notes,
    "closing time": lambda frame: frame.assign(
        date=frame.date.astype(str) + " 17:30:00"
    ).to_csv(index=False),
    "spaces": lambda frame: frame.to_csv(sep=" ", index=False),
    "records": lambda frame: json.dumps(frame.astype({"date": str}).to_dict("records")),
    "records of pandas": lambda frame: frame.to_json(
        orient="records", date_format="iso"
    ),
    "columns of pandas": lambda frame: frame.to_json(date_format="iso"),
    "zip": _zipped,
    "losses": _as_losses,
    "units": lambda frame: (
        frame.set_index(["desk", "date"]).add_suffix(" (EUR 000s)").to_csv()
    ),
    "parquet": lambda frame: frame.set_index("date").to_parquet(),
}


def expected_days(frame):
    """Return what `days_of` should give for any layout of the frame."""
    return {
        name: own.drop(columns="desk").set_index("date").to_dict("index")
        for name, own in frame.groupby("desk")
    }
