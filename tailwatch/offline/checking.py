"""`tailwatch.check`: from a file or a DataFrame to its verdicts."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tailwatch.days.periods import EARLIEST, LATEST, Period, parse_period
from tailwatch.offline.checked import Checked, CheckedPortfolio
from tailwatch.offline.frames import frame_as_file
from tailwatch.offline.records import read_records
from tailwatch.offline.table_cache import caching_tables
from tailwatch.problems import Invalid, Problem, TooLarge
from tailwatch.reading.limits import Limits
from tailwatch.remedies import NOTHING_STORED, Voice
from tailwatch.schemas.layouts import Layout, LayoutView
from tailwatch.schemas.policy import Policy
from tailwatch.schemas.portfolios import PortfolioSettings
from tailwatch.schemas.submissions import Options
from tailwatch.schemas.verdicts import Verdict
from tailwatch.verdicts.judgement import judge
from tailwatch.verdicts.record import PortfolioRecord
from tailwatch.verdicts.windows import Window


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
    column: Sequence[str] | Mapping[str, str] | None = None,
    pnl_sign: str | None = None,
    layout: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    register: bool = True,
    attribution_monitored: bool = False,
) -> Checked:
    """Read a path, a file's bytes or a pandas DataFrame exactly as the service would, and judge it.

    The keywords are the flags of `tailwatch check`. Data or a period that the service would refuse raise
    `tailwatch.Problem`, whose `errors` list the faults. Any other wrong keyword raises `ValueError`.

    `column` is a list of "HEADER=FIELD", or a dict. `layout` is a JSON file, or its content. `register`
    changes nothing, since here every portfolio is new.
    """
    monitored = [
        {
            "kind": "attribution_monitored",
            "from": EARLIEST,
            "reason": "An option of the check",
        }
    ]
    given = _given(rulebook=rulebook, level=level, calendar=calendar)
    settings = PortfolioSettings.model_validate(
        given | {"discretions": monitored * attribution_monitored}
    )
    reading = _given(
        column=column,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    reading |= _given(
        pnl_sign=pnl_sign,
        risk_sign=risk_sign,
        pit_orientation=pit_orientation,
        pit_scale=pit_scale,
    )
    options = Options.model_validate(reading | {"portfolio": portfolio or "file"})
    options = options if layout is None else options.over(read_layout(layout))
    limits = Limits.from_environment()
    wanted = parse_period(str(period or "latest"))

    path = Path(source) if isinstance(source, str | os.PathLike) else None
    if hasattr(source, "to_csv") and hasattr(source, "columns"):
        source, options = (
            frame_as_file(source, options.decimal),
            options.model_copy(update={"encoding": None}),
        )
    content = _content(path or source, limits.max_submission_bytes)
    try:
        how, records = read_records(content, options, settings, limits)
    except Problem as refusal:
        said = refusal.document().worded(Voice.PYTHON)
        raise type(refusal)(
            said.detail.removeprefix(NOTHING_STORED), said.errors, said.columns
        ) from None
    if not any(record.window(wanted) for record, _ in records):
        records[0][0].need_window(wanted)
    portfolios = {}
    left_out = []
    with caching_tables():
        for record, findings in records:
            window = record.window(wanted)
            if window is None:
                left_out.append(record.portfolio.id)
                continue
            verdict = _verdict(record, window, wanted)
            checked = CheckedPortfolio(record, window, verdict, findings)
            portfolios[verdict.portfolio] = checked
    return Checked(
        path and path.resolve(),
        hashlib.sha256(content).hexdigest(),
        how,
        portfolios,
        left_out,
    )


def _verdict(record: PortfolioRecord, window: Window, period: Period) -> Verdict:
    """Return the verdict, with what the service adds when it serves one."""
    verdict = judge(window, period.name, Policy())
    if period is LATEST:
        verdict.regulatory.in_force = record.multiplier_in_force()
    verdict.overdue_days = record.portfolio.overdue_days(period, record.today)
    return verdict


def read_layout(source: str | os.PathLike[str] | Mapping[str, Any]) -> Layout:
    """From a JSON file or its content, as the service takes a layout or gives one back."""
    try:
        fields = (
            source
            if isinstance(source, Mapping)
            else json.loads(Path(source).read_bytes())
        )
    except ValueError as error:
        raise Invalid(f"The layout {source} is not JSON: {error}.") from None
    is_copy = isinstance(fields, Mapping) and "saved_at" in fields
    return (LayoutView if is_copy else Layout).model_validate(fields)


def _content(source: Any, limit: int) -> bytes:
    if isinstance(source, Path):
        with source.open("rb") as stream:
            content = stream.read(limit + 1)
    elif isinstance(source, bytes | bytearray | memoryview):
        content = bytes(source)
    else:
        raise TypeError(
            f"check takes a path, bytes or a pandas DataFrame, not {type(source).__name__}"
        )
    if len(content) > limit:
        raise TooLarge(
            f"The file is past the limit of {limit:,} bytes (TAILWATCH_MAX_SUBMISSION_BYTES)."
        )
    return content


def _given(**options: object) -> dict[str, object]:
    return {name: value for name, value in options.items() if value is not None}
