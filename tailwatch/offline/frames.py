"""To and from pandas, which is imported only when a DataFrame is asked for."""

from collections.abc import Iterable
from typing import Any, TypeVar

from backtests import Result
from tailwatch.reading.dates import looks_like_date
from tailwatch.report.rows import flat
from tailwatch.schemas.methods import QuestionView, ResultView
from tailwatch.schemas.verdicts import Verdict

Row = TypeVar("Row", Verdict, Result, ResultView, QuestionView)
AnyRow = Verdict | Result | ResultView | QuestionView


def to_frame(rows: Iterable[AnyRow]) -> Any:
    """Return a pandas DataFrame with one row for each verdict, result or question.

    They may come from `check` or from the client.
    """
    try:
        import pandas
    except ImportError:
        raise ImportError(
            "A DataFrame needs pandas. Install it with `pip install pandas`."
        ) from None
    return pandas.DataFrame([_columns_of(row) for row in rows])


def _columns_of(row: AnyRow) -> dict[str, Any]:
    """Return a row's values by column. A verdict's nested parts are flattened."""
    if isinstance(row, Verdict):
        return flat(row)
    return vars(row)


class Rows(list[Row]):
    """A list that can also become a DataFrame."""

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with one row for each item."""
        return to_frame(self)


def is_frame(source: object) -> bool:
    """Return whether the source looks like a DataFrame, without importing pandas."""
    return hasattr(source, "to_csv") and hasattr(source, "columns")


def frame_as_file(frame: Any, decimal: str | None) -> bytes:
    """Return a DataFrame as CSV, so that it meets the very checks that a file does.

    CSV keeps every digit.
    """
    # set_index(drop=False) leaves a column that the index repeats.
    repeated = [name for name in frame.index.names if name in list(frame.columns)]
    decimal_mark = "."
    if decimal == "comma":
        decimal_mark = ","
    text = frame.drop(columns=repeated).to_csv(
        index=not _only_counts_rows(frame.index), decimal=decimal_mark
    )
    return str(text).encode()


def _only_counts_rows(index: Any) -> bool:
    """Return whether an index is unnamed row numbers, and not dates like 20240301."""
    if index.names != [None] or len(index) == 0:
        return False
    is_integer = index.dtype.kind in "iu"
    return is_integer and not looks_like_date(int(index[0]))
