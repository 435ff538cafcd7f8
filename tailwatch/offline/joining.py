"""Joins a file of P&L and a file of forecasts by date.

The two become one reading before any sign is settled, so that they meet the same checks
as one file would. `unmatched` then deals with the dates that only one of them has.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from tailwatch.days.fields import PNL_FIELDS
from tailwatch.intake.validation import Filing, fields_of, group_by_portfolio
from tailwatch.offline.records import Records, opened, records_of
from tailwatch.offline.sources import SourceFile
from tailwatch.offline.unmatched import on_shared_span
from tailwatch.problems import Invalid, Problem, shown
from tailwatch.reading.faults import Faults
from tailwatch.reading.files import survey
from tailwatch.reading.limits import Limits
from tailwatch.reading.records import Part, Reading, Record
from tailwatch.remedies import NOTHING_STORED
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.layouts import Layout
from tailwatch.schemas.portfolios import PortfolioSettings
from tailwatch.schemas.submissions import HowRead

PNL_FILE = "the file of P&L"
FORECAST_FILE = "the file of forecasts"


@dataclass(frozen=True)
class _Side:
    """One of the two files, read and grouped by portfolio."""

    label: str
    reading: Reading
    filings: dict[str, Filing]

    @property
    def names_portfolios(self) -> bool:
        """Return whether the file itself names a portfolio."""
        return any(record.portfolio for record in self.reading.records)

    @property
    def findings(self) -> list[Finding]:
        """Return the findings on the file, each saying which file it is about."""
        return [
            finding.model_copy(
                update={"message": f"In {self.label}: {finding.message}"}
            )
            for finding in self.reading.findings
        ]


def read_joined(
    pnl_file: SourceFile,
    forecast_file: SourceFile,
    settings: PortfolioSettings,
    limits: Limits,
    guess: bool = False,
) -> tuple[HowRead, Records]:
    """Return how the two files were read, and each portfolio's record and findings.

    A fault that shows only once they are joined, such as a wrong sign of VaR, gives
    its row in the file of forecasts.
    """
    pnl_file, forecast_file = _with_own_wishes(pnl_file, forecast_file, limits)
    pnls = _read_side(PNL_FILE, pnl_file, settings, limits, guess)
    forecasts = _read_side(FORECAST_FILE, forecast_file, settings, limits, guess)

    joined = Reading([], _how_both_were_read(pnls.reading.how, forecasts.reading.how))
    joined.notes = pnls.findings + forecasts.findings
    filings = {}
    for name, pnl_name in _partners(pnls, forecasts).items():
        first = pnls.filings[pnl_name]
        second = forecasts.filings[name]
        if not forecasts.names_portfolios:
            name = pnl_name
        repeated = fields_of(first) & fields_of(second)
        from_first = fields_of(first) - repeated.difference(PNL_FIELDS)
        filings[name] = _joined_filing(first, second, from_first)
        joined.parts[name] = _joined_part(
            pnls.reading.part(pnl_name), forecasts.reading.part(name), from_first
        )
        joined.notes += _repeated_fields(repeated, joined.notes)
    records = records_of(joined, filings, settings, limits, Faults())
    return joined.how, [on_shared_span(*each) for each in records]


def _with_own_wishes(
    first: SourceFile, second: SourceFile, limits: Limits
) -> tuple[SourceFile, SourceFile]:
    """Return both files, each without the `column` options that are about the other."""
    if not first.options.wishes and not second.options.wishes:
        return first, second
    first_headers = _headers(first, limits)
    second_headers = _headers(second, limits)
    return (
        _without_wishes_on(first, second_headers - first_headers),
        _without_wishes_on(second, first_headers - second_headers),
    )


def _headers(file: SourceFile, limits: Limits) -> set[str]:
    """Return the names of a file's columns, as `_key` compares them."""
    columns = survey(file.content, file.options, limits).columns
    return {_key(column.name) for column in columns}


def _key(header: str) -> str:
    """Return a header without regard to case and spacing."""
    return " ".join(header.split()).casefold()


def _without_wishes_on(file: SourceFile, headers: Collection[str]) -> SourceFile:
    """Return the file with options that say nothing of these columns."""
    kept = [wish for wish in file.options.wishes if _key(wish.header) not in headers]
    given = [wish.text for wish in kept if not wish.saved]
    saved = Layout(column=[wish.text for wish in kept if wish.saved])
    options = file.options.model_copy(update={"column": given}).over(saved)
    return replace(file, options=options)


def _read_side(
    label: str,
    file: SourceFile,
    settings: PortfolioSettings,
    limits: Limits,
    guess: bool,
) -> _Side:
    """Read one of the files. A refusal says which file it is about."""
    faults = Faults()
    try:
        options = file.options
        with opened(file.content, options, settings, limits, faults, guess) as reading:
            filings = group_by_portfolio(reading.records, options.portfolio, faults)
            faults.raise_any()
    except Problem as refusal:
        detail = f"In {label}: {refusal.detail.removeprefix(NOTHING_STORED)}"
        refusal.detail = detail
        refusal.args = (detail,)
        raise
    return _Side(label, reading, filings)


def _how_both_were_read(first: HowRead, second: HowRead) -> HowRead:
    """Return the first file's format, with the columns and conventions of both."""
    return first.model_copy(
        update={
            "columns": first.columns | second.columns,
            "unknown_columns": first.unknown_columns + second.unknown_columns,
            "ignored_columns": first.ignored_columns + second.ignored_columns,
            "proposal": first.proposal or second.proposal,
            "conventions": second.conventions | first.conventions,
        }
    )


def _partners(pnls: _Side, forecasts: _Side) -> Mapping[str, str]:
    """Return, for each portfolio of the forecasts, the portfolio that has its P&L.

    A P&L that names no portfolio serves all of them, as for several models. Otherwise
    every portfolio must have a partner, so that none is dropped unseen.
    """
    is_named_in_both = pnls.names_portfolios and forecasts.names_portfolios
    if len(pnls.filings) == 1 and not is_named_in_both:
        (only,) = pnls.filings
        return dict.fromkeys(forecasts.filings, only)
    if pnls.filings.keys() == forecasts.filings.keys():
        return {name: name for name in pnls.filings}
    sentences = ["The two files do not hold the same portfolios."]
    for side, other in ((pnls, forecasts), (forecasts, pnls)):
        alone = sorted(side.filings.keys() - other.filings.keys())
        if not side.names_portfolios:
            sentences.append(f"None is named in {side.label}.")
        elif alone:
            sentences.append(f"Only {side.label} has {shown(', '.join(alone), 300)}.")
    sentences.append(
        "Name them alike. To share one P&L among several models, have the column that "
        "names its portfolio ignored."
    )
    raise Invalid(" ".join(sentences))


def _joined_filing(
    first: Filing, second: Filing, from_first: Collection[str]
) -> Filing:
    """Return a record for each date of either filing. Each field has one source."""
    joined = {}
    for day in sorted(first.keys() | second.keys()):
        record = Record(row=0, portfolio=None, date=day, values={})
        if day in first:
            for name, value in first[day].values.items():
                if name in from_first:
                    record.values[name] = value
        if day in second:
            record.row = second[day].row
            for name, value in second[day].values.items():
                if name not in from_first:
                    record.values[name] = value
        joined[day] = record
    return joined


def _joined_part(first: Part, second: Part, from_first: set[str]) -> Part:
    """Return what the two headers say together, or refuse if their units differ."""
    if first.units.contradicts(second.units):
        raise Invalid(
            f"The amounts are in {first.units} in {PNL_FILE}, and in {second.units} in "
            f"{FORECAST_FILE}. Give both in the same units."
        )
    with_pits = second
    if "pit" in from_first:
        with_pits = first
    first_names = {name: first.names[name] for name in from_first & first.names.keys()}
    return replace(
        with_pits,
        names=second.names | first_names,
        given=first.given | second.given,
        units=first.units | second.units,
        losses=(first.losses & from_first) | (second.losses - from_first),
        negatives=(first.negatives & from_first) | (second.negatives - from_first),
        capital_units=first.capital_units | second.capital_units,
        optional=(first.optional & from_first) | (second.optional - from_first),
        flags=second.flags,  # they go by row, and a joined record has the second's
        unread=first.unread + second.unread,
        ignored=(),
    )


def _repeated_fields(fields: Collection[str], so_far: list[Finding]) -> list[Finding]:
    """Return a finding on the fields that both files hold, unless it was made."""
    message = (
        f"Both files hold {', '.join(sorted(fields))}. Any P&L was taken from "
        f"{PNL_FILE}, and any forecast from {FORECAST_FILE}."
    )
    finding = Finding(code="in_both_files", message=message)
    if not fields or finding in so_far:
        return []
    return [finding]
