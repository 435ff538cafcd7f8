"""`tailwatch.check`: from a file or a DataFrame to its verdicts."""

import hashlib
import os
from pathlib import Path
from typing import Any

from tailwatch.days.periods import parse_period
from tailwatch.offline.checked import Checked, CheckedPortfolio
from tailwatch.offline.frames import frame_as_file
from tailwatch.offline.histories import read_histories
from tailwatch.offline.table_cache import caching_tables
from tailwatch.problems import TooLarge
from tailwatch.reading.limits import Limits
from tailwatch.schemas.policy import Policy
from tailwatch.schemas.portfolios import PortfolioSettings
from tailwatch.schemas.submissions import Options
from tailwatch.verdicts.judgement import judge


def check(
    source: str | os.PathLike[str] | bytes | Any,
    *,
    period: str | None = "latest",
    portfolio: str | None = None,
    rulebook: str | None = None,
    level: str | None = None,
    calendar: str | None = None,
    pit_orientation: str | None = None,
    pit_scale: str | None = None,
    risk_sign: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Checked:
    """Read a path, a file's bytes or a pandas DataFrame exactly as the service would, and judge it.

    The keywords are the flags of `tailwatch check`. Data or a period that the service would refuse raise
    `tailwatch.Problem`, whose `errors` list the faults. Any other wrong keyword raises `ValueError`.
    """
    settings = _given(rulebook=rulebook, level=level, calendar=calendar)
    settings |= _given(pit_orientation=pit_orientation, pit_scale=pit_scale, risk_sign=risk_sign)
    reading = _given(date_order=date_order, decimal=decimal, encoding=encoding, sheet=sheet)
    conventions = PortfolioSettings.model_validate(settings)
    options = Options.model_validate(reading | {"portfolio": portfolio or "file"})
    limits, policy, wanted = Limits.from_environment(), Policy(), parse_period(str(period or "latest"))

    path = Path(source) if isinstance(source, str | os.PathLike) else None
    content = _content(path or source, limits.max_submission_bytes)
    how, histories = read_histories(content, options, conventions, limits, policy.window)
    windows = [history.window(wanted) for history, _ in histories]
    if not any(windows):
        histories[0][0].need(wanted)
    portfolios, left_out = {}, []
    with caching_tables():
        for (history, findings), window in zip(histories, windows, strict=True):
            if window:
                verdict = judge(window, wanted.name, policy)
                portfolios[verdict.portfolio] = CheckedPortfolio(history, window, verdict, findings)
            else:
                left_out.append(history.portfolio.id)
    return Checked(path and path.resolve(), hashlib.sha256(content).hexdigest(), how, portfolios, left_out)


def _content(source: Any, limit: int) -> bytes:
    if isinstance(source, Path):
        with source.open("rb") as stream:
            content = stream.read(limit + 1)
    elif isinstance(source, bytes | bytearray | memoryview):
        content = bytes(source)
    elif hasattr(source, "to_csv") and hasattr(source, "columns"):
        content = frame_as_file(source)
    else:
        raise TypeError(f"check takes a path, bytes or a pandas DataFrame, not {type(source).__name__}")
    if len(content) > limit:
        raise TooLarge(f"The file is past the limit of {limit:,} bytes (TAILWATCH_MAX_SUBMISSION_BYTES).")
    return content


def _given(**options: object) -> dict[str, object]:
    return {name: value for name, value in options.items() if value is not None}
