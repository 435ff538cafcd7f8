"""One table in each of the forms that must be read as the clean file is."""

import gzip
import json

from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.tailwatch.reading.dialects import (
    AMOUNTS,
    DATES,
    HEADER,
    ROWS,
    as_text,
    as_workbook,
)

CLEAN = as_text()
JSON = json.dumps(
    {
        "observations": [
            {
                "portfolio": name,
                "date": str(day),
                "pnl": pnl,
                "var": {"0.99": var},
                "es": {"0.975": es},
                "pit": pit,
            }
            for name, day, pnl, var, es, pit in ROWS
        ]
    },
    default=float,
)
TITLE = [['Daily backtesting, "final"'], ["Date:", "31.12.2024"], []]
FORMS = {
    **{f"amounts: {name}": as_text(amounts=name, delimiter=";") for name in AMOUNTS},
    **{f"dates: {name}": as_text(dates=name) for name in DATES},
    **{
        f"missing: {mark}": as_text(missing=mark) for mark in ("NA", "#N/A", "n/a", " ")
    },
    **{
        f"line ends: {end!r}": as_text(lineterminator=end)
        for end in ("\n", "\r", "\r\r\n")
    },
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "euros in cp1252": as_text(amounts="french", delimiter=";").encode("cp1252"),
    "quoted thousands": as_text(amounts="thousands"),
    "quoted decimal commas": as_text(amounts="decimal comma"),
    "tabs": as_text(delimiter="\t"),
    "percent signs": as_text(percent=True),
    "title": as_text(above=TITLE),
    "empty rows": CLEAN.replace("\r\n", "\r\n,,,,,\r\n\r\n"),
    "any order": as_text(ROWS[::-1]),
    "usual headers": as_text(
        header=["Desk", "COB Date", "Hypothetical PnL", "VaR 99%", "CVaR 97.5", "PIT"]
    ),
    "two files joined": as_text(ROWS[:2]) + as_text(ROWS[2:]),
    "gzip": gzip.compress(CLEAN.encode()),
    "json with a mark": JSON.encode("utf-8-sig"),
    "gzipped json in utf-16": gzip.compress(JSON.encode("utf-16")),
    "xlsx": as_workbook(),
    "xlsx from a mac": as_workbook(epoch=CALENDAR_MAC_1904),
    "xlsx with a cover and a title": as_workbook(TITLE, [*TITLE, HEADER, *ROWS]),
    "xlsx of text": as_workbook(
        [
            line.split(";")
            for line in as_text(
                amounts="german", delimiter=";", missing="#N/A"
            ).splitlines()
        ]
    ),
}
