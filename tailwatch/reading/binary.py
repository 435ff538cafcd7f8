"""Gives the grids of workbooks and Parquet files, which a child process reads."""

from collections.abc import Iterator
from itertools import islice

from tailwatch.problems import Invalid, Problem, TooLarge, shown
from tailwatch.reading.containers import bounded_workbook, too_large
from tailwatch.reading.grid import MOST_COLUMNS, TOP_ROWS, Grid, MergedCell
from tailwatch.reading.isolation import Failure, Unreadable, run_isolated
from tailwatch.reading.limits import Limits
from tailwatch.reading.parquet import read_parquet
from tailwatch.reading.sheets.cells import WorkbookFormat, read_sheets
from tailwatch.reading.sheets.markup import Merge
from tailwatch.schemas.layouts import EVERY_SHEET
from tailwatch.schemas.submissions import HowRead, Options


def parquet_grid(content: bytes, how: HowRead, limits: Limits) -> Grid:
    """Return a Parquet file as a grid whose first row names the columns."""
    limit = limits.max_submission_bytes
    try:
        rows = run_isolated(read_parquet, limit, content)
    except Unreadable as error:
        raise _parquet_refusal(error.failure, limit) from None
    return Grid(list(islice(rows.after(0), TOP_ROWS)), rows.after, how)


def workbook_grids(
    content: bytes, kind: WorkbookFormat, how: HowRead, options: Options, limits: Limits
) -> Iterator[Grid]:
    """Yield a grid for the sheet that the sender names, or for each visible one."""
    limit = limits.max_submission_bytes
    if kind is not WorkbookFormat.XLS:
        content = bounded_workbook(content, limit)
    title = options.sheet
    if title == EVERY_SHEET:
        title = None
    try:
        book = run_isolated(read_sheets, limit, content, kind, title, MOST_COLUMNS)
    except Unreadable as error:
        raise _workbook_refusal(error.failure, kind, limit) from None
    if not book.sheets:
        titles = shown(", ".join(book.titles), 300)
        raise Invalid(f"The workbook has no such sheet. It has {titles}.")
    for sheet in book.sheets:
        yield Grid(
            top=list(islice(sheet.rows.after(0), TOP_ROWS)),
            rows_from=sheet.rows.after,
            how=how.model_copy(update={"sheet": shown(sheet.title)}, deep=True),
            epoch=sheet.markup.epoch,
            shown_as_percent=sheet.markup.percent_columns,
            uncalculated=sheet.markup.uncalculated,
            merged=list(map(_merged_cell, sheet.markup.merges)),
        )


def _merged_cell(merge: Merge) -> MergedCell:
    rows = range(merge.top, merge.bottom + 1)
    return MergedCell(merge.name, rows, range(merge.left, merge.right + 1))


def _parquet_refusal(failure: Failure, limit: int) -> Problem:
    """Return the refusal of a Parquet file that could not be read."""
    if failure is Failure.TOO_LARGE:
        return too_large("Parquet file", limit)
    if failure is Failure.NO_LIBRARY:
        return Invalid(
            "The file is Parquet, which needs pyarrow. "
            "Install Tailwatch with its `parquet` extra, or send CSV."
        )
    return Invalid("The Parquet file is damaged or cut short. Write and send it again.")


def _workbook_refusal(failure: Failure, kind: WorkbookFormat, limit: int) -> Problem:
    """Return the refusal of a workbook that could not be read."""
    if failure is Failure.TOO_LARGE:
        return TooLarge(
            f"The workbook's sheets unpack past the limit of {limit:,} bytes "
            "(TAILWATCH_MAX_SUBMISSION_BYTES). Delete any cells that lie far from the "
            "table, or send it in parts."
        )
    if failure is Failure.NO_LIBRARY:
        return Invalid(
            "Workbooks need python-calamine and olefile, which could not be loaded. "
            "Install Tailwatch again, or send CSV."
        )
    return Invalid(
        f"The file begins like an {kind} workbook, but is damaged or is protected by a "
        "password. Save it again without one, as xlsx or as CSV."
    )
