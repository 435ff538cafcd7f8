"""To and from pandas, which is imported only when a DataFrame is asked for."""

from collections.abc import Iterable
from typing import Any, TypeVar

from backtests import Result
from tailwatch.reading.dates import looks_like_date
from tailwatch.report.rows import flat
from tailwatch.schemas.methods import ResultView
from tailwatch.schemas.verdicts import Verdict

Row = TypeVar("Row", Verdict, Result)


def to_frame(rows: Iterable[Verdict | Result | ResultView]) -> Any:
    """A pandas DataFrame with one row for each verdict or result, whether from `check` or from the client."""
    try:
        import pandas
    except ImportError:
        raise ImportError(
            "A DataFrame needs pandas. Install it with `pip install pandas`."
        ) from None
    return pandas.DataFrame(
        [flat(row) if isinstance(row, Verdict) else vars(row) for row in rows]
    )


class Rows(list[Row]):
    """A list that can also become a DataFrame."""

    def to_frame(self) -> Any:
        return to_frame(self)


def is_frame(source: object) -> bool:
    """Return whether the source looks like a DataFrame, without importing pandas."""
    return hasattr(source, "to_csv") and hasattr(source, "columns")


def frame_as_file(frame: Any, decimal: str | None) -> bytes:
    """As CSV, which keeps every digit, so that a DataFrame meets the very checks that a file does."""
    unnamed = frame.index.names == [None] and len(frame) > 0
    only_counts_rows = (
        unnamed
        and frame.index.dtype.kind in "iu"
        and not looks_like_date(int(frame.index[0]))
    )
    copied = [
        name for name in frame.index.names if name in list(frame.columns)
    ]  # as set_index(drop=False) leaves it
    text = frame.drop(columns=copied).to_csv(
        index=not only_counts_rows, decimal="," if decimal == "comma" else "."
    )
    return str(text).encode()
