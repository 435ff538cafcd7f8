"""CSV that a spreadsheet cannot mistake for formulas."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Mapping

from tailwatch.report.rows import VERDICT_COLUMNS, flat
from tailwatch.schemas.methods import ResultView
from tailwatch.schemas.verdicts import Verdict

RESULT_COLUMNS = list(ResultView.model_fields)


def _cell(value: object) -> object:
    if isinstance(value, bool | dict):
        return json.dumps(value)
    text = " ".join(value) if isinstance(value, list) else value
    return (
        "'" + text
        if isinstance(text, str) and text.lstrip()[:1] in tuple("=+-@＝＋－＠")
        else text
    )


def _line(cells: Iterable[object]) -> str:
    file = io.StringIO()
    # Text is always quoted, lest a spreadsheet that splits at semicolons find a formula inside a name.
    csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerow(map(_cell, cells))
    return file.getvalue()


def _lines(columns: list[str], rows: Iterable[Mapping[str, object]]) -> Iterator[str]:
    yield ",".join(columns) + "\r\n"
    yield from (_line(row[column] for column in columns) for row in rows)


def verdicts_csv(verdicts: Iterable[Verdict]) -> str:
    return "".join(_lines(VERDICT_COLUMNS, map(flat, verdicts)))


def results_csv(results: Iterable[ResultView]) -> str:
    return "".join(_lines(RESULT_COLUMNS, (result.model_dump() for result in results)))
