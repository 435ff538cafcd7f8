"""CSV that a spreadsheet cannot mistake for formulas."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Mapping

from tailwatch.report.labels import question_of
from tailwatch.report.rows import VERDICT_COLUMNS, flat
from tailwatch.schemas.methods import ResultView
from tailwatch.schemas.runs import RunView
from tailwatch.schemas.verdicts import Verdict

RESULT_COLUMNS = [*ResultView.model_fields, "question", "answer"]
# A spreadsheet takes a cell that begins with one of these for a formula.
FORMULA_SIGNS = tuple("=+-@＝＋－＠")


def _cell(value: object) -> object:
    """Return a value as a cell, with an apostrophe before text like a formula."""
    if isinstance(value, bool | dict):
        return json.dumps(value)
    if isinstance(value, list):
        value = " ".join(value)
    if isinstance(value, str) and value.lstrip().startswith(FORMULA_SIGNS):
        return "'" + value
    return value


def _line(cells: Iterable[object]) -> str:
    """Return one row as a line of CSV."""
    file = io.StringIO()
    # Text is always quoted. Otherwise a spreadsheet that splits at semicolons could
    # find a formula inside a name.
    csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerow(map(_cell, cells))
    return file.getvalue()


def _lines(columns: list[str], rows: Iterable[Mapping[str, object]]) -> Iterator[str]:
    """Yield the header, and then a line for each row."""
    yield ",".join(columns) + "\r\n"
    for row in rows:
        yield _line(row[column] for column in columns)


def verdicts_csv(verdicts: Iterable[Verdict]) -> str:
    """Return CSV with a row for each verdict."""
    return "".join(_lines(VERDICT_COLUMNS, map(flat, verdicts)))


def results_csv(run: RunView) -> str:
    """Return CSV with a row for each test's result, its question and their answer."""
    lines = {line.question: line for line in run.questions}
    rows = []
    for result in run.results:
        line = lines[question_of(result, run.verdict)]
        answer = {"question": line.question, "answer": f"{line.answer} {line.basis}"}
        rows.append(result.model_dump(mode="json") | answer)
    return "".join(_lines(RESULT_COLUMNS, rows))
