"""To and from pandas, which is imported only when a DataFrame is asked for."""

from collections.abc import Iterable
from typing import Any, TypeVar

from backtests import Result
from tailwatch.reading.headers import field_of
from tailwatch.report.rows import flat
from tailwatch.schemas.methods import ResultView
from tailwatch.schemas.verdicts import Verdict

Row = TypeVar("Row", Verdict, Result)


def to_frame(rows: Iterable[Verdict | Result | ResultView]) -> Any:
    """A pandas DataFrame with one row for each verdict or result, whether from `check` or from the client."""
    try:
        import pandas
    except ImportError:
        raise ImportError("A DataFrame needs pandas. Install it with `pip install pandas`.") from None
    return pandas.DataFrame([flat(row) if isinstance(row, Verdict) else vars(row) for row in rows])


class Rows(list[Row]):
    """A list that can also become a DataFrame."""

    def to_frame(self) -> Any:
        return to_frame(self)


def frame_as_file(frame: Any) -> bytes:
    """As CSV, which keeps every digit, so that a DataFrame meets the very checks that a file does."""
    if frame.index.names == [None]:
        only_counts_rows = frame.index.dtype.kind in "iu" or "date" in map(field_of, frame.columns)
        return str(frame.to_csv(index=not only_counts_rows, index_label="date")).encode()
    copied = [
        name for name in frame.index.names if name in frame.columns
    ]  # as set_index(drop=False) leaves it
    return str(frame.drop(columns=copied).to_csv()).encode()
