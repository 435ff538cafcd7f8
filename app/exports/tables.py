"""CSV that a spreadsheet cannot mistake for formulas."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence

from tailwatch.report.formulas import guarded
from tailwatch.report.labels import question_of
from tailwatch.report.rows import VERDICT_COLUMNS, flat
from tailwatch.schemas.methods import ResultView
from tailwatch.schemas.runs import RunView
from tailwatch.schemas.verdicts import Verdict

RESULT_COLUMNS = [*ResultView.model_fields, "question", "answer"]


def _cell(value: object) -> object:
    """Return a value as a cell, with an apostrophe before text like a formula.

    A list of words is joined by spaces, and any other structure becomes JSON.
    """
    if value is None or isinstance(value, float):  # most cells, so they come first
        return value
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        value = " ".join(value)
    if isinstance(value, str):
        return guarded(value)
    if isinstance(value, bool | dict | list):
        return json.dumps(value)
    return value


def _line(cells: Iterable[object]) -> str:
    """Return one row as a line of CSV."""
    file = io.StringIO()
    # Text is always quoted. Otherwise a spreadsheet that splits at semicolons could
    # find a formula inside a name.
    csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerow(map(_cell, cells))
    return file.getvalue()


def csv_lines(
    columns: Sequence[str], rows: Iterable[Mapping[str, object]]
) -> Iterator[str]:
    """Yield the header, and then a line for each row."""
    yield ",".join(columns) + "\r\n"
    for row in rows:
        yield _line(row[column] for column in columns)


def verdicts_csv(verdicts: Iterable[Verdict]) -> str:
    """Return CSV with a row for each verdict."""
    return "".join(csv_lines(VERDICT_COLUMNS, map(flat, verdicts)))


def result_rows(run: RunView) -> list[dict[str, object]]:
    """Return a row for each test's result, its question and their answer."""
    lines = {line.question: line for line in run.questions}
    rows = []
    for result in run.results:
        line = lines[question_of(result, run.verdict)]
        answer = {"question": line.question, "answer": f"{line.answer} {line.basis}"}
        rows.append(result.model_dump(mode="json") | answer)
    return rows
