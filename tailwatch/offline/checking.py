"""`tailwatch.check`: from a file or a DataFrame to its verdicts."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tailwatch.days.periods import EARLIEST, LATEST, Period, parse_period
from tailwatch.offline.checked import Checked, CheckedPortfolio
from tailwatch.offline.frames import frame_as_file, is_frame
from tailwatch.offline.records import read_records
from tailwatch.offline.table_cache import caching_tables
from tailwatch.problems import Invalid, Problem, TooLarge
from tailwatch.reading.limits import Limits
from tailwatch.remedies import NOTHING_STORED, Voice
from tailwatch.schemas.findings import Finding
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
    """Return the verdicts on a path, a file's bytes or a pandas DataFrame.

    The data are read and judged exactly as the service would. The keywords are the
    flags of `tailwatch check`. Data or a period that the service would refuse raise
    `tailwatch.Problem`, whose `errors` list the faults. Any other wrong keyword raises
    `ValueError`.

    `column` is a list of "HEADER=FIELD", or a dict. `layout` is a JSON file, or its
    content. `register` changes nothing, since here every portfolio is new.
    """
    # The keywords are public. Past this function they travel as these two objects.
    settings = _portfolio_settings(rulebook, level, calendar, attribution_monitored)
    reading = _given(
        portfolio=portfolio or "file",
        column=column,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        pnl_sign=pnl_sign,
        risk_sign=risk_sign,
        pit_orientation=pit_orientation,
        pit_scale=pit_scale,
    )
    options = Options.model_validate(reading)
    if layout is not None:
        options = options.over(read_layout(layout))
    return _check_source(source, str(period or "latest"), options, settings)


def _portfolio_settings(
    rulebook: str | None,
    level: str | None,
    calendar: str | None,
    attribution_monitored: bool,
) -> PortfolioSettings:
    """Return the settings that every portfolio of the file is judged under."""
    discretions = []
    if attribution_monitored:
        discretions.append(
            {
                "kind": "attribution_monitored",
                "from": EARLIEST,
                "reason": "An option of the check",
            }
        )
    settings = _given(
        rulebook=rulebook, level=level, calendar=calendar, discretions=discretions
    )
    return PortfolioSettings.model_validate(settings)


def _check_source(
    source: Any, period_name: str, options: Options, settings: PortfolioSettings
) -> Checked:
    """Read a path, bytes or a DataFrame, and judge each portfolio in it."""
    limits = Limits.from_environment()
    period = parse_period(period_name)
    path = None
    if isinstance(source, str | os.PathLike):
        path = Path(source)
    elif is_frame(source):
        source = frame_as_file(source, options.decimal)
        options = options.model_copy(update={"encoding": None})
    content = _content(path or source, limits.max_submission_bytes)
    try:
        how_read, records = read_records(content, options, settings, limits)
    except Problem as refusal:
        raise _worded_for_python(refusal) from None
    portfolios, left_out = _judge_records(records, period)
    if path:
        path = path.resolve()
    sha256 = hashlib.sha256(content).hexdigest()
    return Checked(path, sha256, how_read, portfolios, left_out)


def _worded_for_python(refusal: Problem) -> Problem:
    """Return the same refusal, with remedies that name the keywords of `check`."""
    document = refusal.document().worded(Voice.PYTHON)
    detail = document.detail.removeprefix(NOTHING_STORED)
    return type(refusal)(detail, document.errors, document.columns)


def _judge_records(
    records: list[tuple[PortfolioRecord, list[Finding]]], period: Period
) -> tuple[dict[str, CheckedPortfolio], list[str]]:
    """Return the judged portfolios, and the names of those with no day in the period.

    If no portfolio has a day in the period, raise the refusal that the service gives.
    """
    if not any(record.window(period) for record, _ in records):
        first_record, _ = records[0]
        first_record.need_window(period)
    portfolios = {}
    left_out = []
    with caching_tables():
        for record, findings in records:
            window = record.window(period)
            if window is None:
                left_out.append(record.portfolio.id)
                continue
            verdict = _verdict(record, window, period)
            checked = CheckedPortfolio(record, window, verdict, findings)
            portfolios[verdict.portfolio] = checked
    return portfolios, left_out


def _verdict(record: PortfolioRecord, window: Window, period: Period) -> Verdict:
    """Return the verdict, with what the service adds when it serves one."""
    verdict = judge(window, period.name, Policy())
    if period is LATEST:
        verdict.regulatory.in_force = record.multiplier_in_force()
    verdict.overdue_days = record.portfolio.overdue_days(period, record.today)
    return verdict


def read_layout(source: str | os.PathLike[str] | Mapping[str, Any]) -> Layout:
    """Return the layout in a JSON file, or in a mapping with that file's content.

    A layout that the service gave back, with its name and date, is accepted too.
    """
    if isinstance(source, Mapping):
        fields = source
    else:
        try:
            fields = json.loads(Path(source).read_bytes())
        except ValueError as error:
            raise Invalid(f"The layout {source} is not JSON: {error}.") from None
    if isinstance(fields, Mapping) and "saved_at" in fields:
        return LayoutView.model_validate(fields)
    return Layout.model_validate(fields)


def _content(source: Any, limit: int) -> bytes:
    """Return the bytes of a path or a buffer. Refuse more than `limit` of them."""
    if isinstance(source, Path):
        with source.open("rb") as stream:
            content = stream.read(limit + 1)
    elif isinstance(source, bytes | bytearray | memoryview):
        content = bytes(source)
    else:
        raise TypeError(
            "check takes a path, bytes or a pandas DataFrame, "
            f"not {type(source).__name__}"
        )
    if len(content) > limit:
        raise TooLarge(
            f"The file is past the limit of {limit:,} bytes "
            "(TAILWATCH_MAX_SUBMISSION_BYTES)."
        )
    return content


def _given(**options: object) -> dict[str, object]:
    """Return the options that were given, which are those that are not None."""
    return {name: value for name, value in options.items() if value is not None}
