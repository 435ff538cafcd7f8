"""`tailwatch.check`: from a file or a DataFrame to its verdicts."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from tailwatch.days.periods import EARLIEST, LATEST, Period, parse_period
from tailwatch.offline.checked import Checked, CheckedPortfolio
from tailwatch.offline.joining import read_joined
from tailwatch.offline.records import Records, read_records
from tailwatch.offline.sources import SourceFile
from tailwatch.offline.table_cache import caching_tables
from tailwatch.offline.unmatched import doubts_on
from tailwatch.problems import Invalid, Problem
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
    forecasts: str | os.PathLike[str] | bytes | Any | None = None,
    guess: bool = False,
    period: str | None = "latest",
    portfolio: str | None = None,
    rulebook: str | None = None,
    level: str | None = None,
    calendar: str | None = None,
    pit_orientation: str | None = None,
    pit_scale: str | None = None,
    risk_sign: str | None = None,
    date_order: str | None = None,
    time_zone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    column: Sequence[str] | Mapping[str, str] | None = None,
    pnl_sign: str | None = None,
    forecasts_dated: str | None = None,
    lone_forecast: str | None = None,
    layout: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    register: bool = True,
    attribution_monitored: bool = False,
) -> Checked:
    """Return the verdicts on a path, a file's bytes or a pandas DataFrame.

    The data are read and judged exactly as the service would. The keywords are the
    flags of `tailwatch check`. Data or a period that the service would refuse raise
    `tailwatch.Problem`, whose `errors` list the faults. Any other wrong keyword raises
    `ValueError`.

    `forecasts` is a second source. It is joined by date to the P&L in the first, and
    the findings name the dates that did not match.

    `guess` takes the reader's own proposal where the file supports it, and lists each
    choice in the finding `guessed`. What the file leaves open is still refused, with
    the questions in the problem's `proposal`.

    `column` is a list of "HEADER=FIELD", or a dict. `layout` is a JSON file, or its
    content. `register` changes nothing, since here every portfolio is new.
    """
    # The keywords are public. Past this function they travel as these two objects.
    settings = _portfolio_settings(rulebook, level, calendar, attribution_monitored)
    reading = _given(
        portfolio=portfolio or "file",
        column=column,
        date_order=date_order,
        time_zone=time_zone,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        pnl_sign=pnl_sign,
        risk_sign=risk_sign,
        pit_orientation=pit_orientation,
        pit_scale=pit_scale,
        forecasts_dated=forecasts_dated,
        lone_forecast=lone_forecast,
    )
    options = Options.model_validate(reading)
    if layout is not None:
        options = options.over(read_layout(layout))
    limits = Limits.from_environment()
    judged_period = parse_period(str(period or "latest"))
    files = [SourceFile.of(source, options, limits)]
    if forecasts is not None:
        files.append(SourceFile.of(forecasts, options, limits))
    return _check_files(files, judged_period, settings, limits, guess)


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


def _check_files(
    files: Sequence[SourceFile],
    period: Period,
    settings: PortfolioSettings,
    limits: Limits,
    guess: bool,
) -> Checked:
    """Read one file, or one of P&L and one of forecasts, and judge each portfolio."""
    file, *others = files
    try:
        if others:
            how_read, records = read_joined(file, others[0], settings, limits, guess)
        else:
            how_read, records = read_records(
                file.content, file.options, settings, limits, guess
            )
    except Problem as refusal:
        raise _worded_for_python(refusal) from None
    portfolios, left_out = _judge_records(records, period)
    checked = Checked(file.path, file.sha256, how_read, portfolios, left_out)
    if others:
        return replace(
            checked, forecasts_path=others[0].path, forecasts_sha256=others[0].sha256
        )
    return checked


def _worded_for_python(refusal: Problem) -> Problem:
    """Return the same refusal, with remedies that name the keywords of `check`."""
    document = refusal.document().worded(Voice.PYTHON)
    detail = document.detail.removeprefix(NOTHING_STORED)
    return type(refusal)(detail, document.errors, document.columns, document.proposal)


def _judge_records(
    records: Records, period: Period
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
            verdict = _verdict(record, window, period, findings)
            checked = CheckedPortfolio(record, window, verdict, findings)
            portfolios[verdict.portfolio] = checked
    return portfolios, left_out


def _verdict(
    record: PortfolioRecord, window: Window, period: Period, findings: list[Finding]
) -> Verdict:
    """Return the verdict, with what the service adds when it serves one."""
    doubts = doubts_on(window, period, findings)
    verdict = judge(window, period.name, Policy(), doubts, record.rows_between)
    if verdict.capital:
        # Here nobody has set a currency, so only the file can state one.
        verdict.capital.units = window.inputs.units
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


def _given(**options: object) -> dict[str, object]:
    """Return the options that were given, which are those that are not None."""
    return {name: value for name, value in options.items() if value is not None}
