"""Tells JSON from CSV, and reads either."""

import csv
import io
import re
from datetime import date

from app.observations.fields import SCALARS, is_level, risk_field
from app.problems import Invalid
from app.submissions.reading.json_rows import read_json
from app.submissions.reading.records import Faults, Record


def read_file(content: bytes, faults: Faults) -> list[Record]:
    try:
        text = content.decode("utf-8-sig")
        return read_json(text, faults) if text.lstrip()[:1] in ("{", "[") else _read_csv(text, faults)
    except (UnicodeDecodeError, csv.Error):
        raise Invalid("The file is neither JSON nor CSV in UTF-8.") from None


def _read_csv(text: str, faults: Faults) -> list[Record]:
    header, *rows = list(csv.reader(io.StringIO(text, newline=""))) or [[]]
    names = []
    for name in header:
        if (match := re.fullmatch(r"(var|es)_(\d+\.?\d*)", name)) and is_level(float(match[2]) / 100):
            name = risk_field(match[1], float(match[2]) / 100)
        elif name not in ("portfolio", "date", *SCALARS):
            faults.add(1, name, None, "This column is unknown.", "Remove or rename it.")
        names.append(name)
    records = []
    for number, row in enumerate(rows, start=2):
        cells = {name: cell for name, cell in zip(names, row, strict=False) if cell}
        record = Record(number, cells.pop("portfolio", None), None, {})
        for name, cell in ({"date": ""} | cells).items():
            try:
                if name == "date":
                    record.date = date.fromisoformat(cell)
                else:
                    record.values[name] = float(cell)
            except ValueError:
                faults.add(
                    number, name, cell, "This value cannot be read.", "Use ISO dates and plain numbers."
                )
        records.append(record)
    return records
