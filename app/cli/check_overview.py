"""The table that `tailwatch check` prints for a file of several portfolios."""

from datetime import date

from app.cli.check_quarters import Quarters, worst_quarter
from app.cli.output import console, light, table
from backtests.ranking import Ranking
from tailwatch.days.periods import quarter_of
from tailwatch.offline.checked import Checked
from tailwatch.report.rows import losses_cell
from tailwatch.rulebooks import YEAR
from tailwatch.schemas.verdicts import WORST_FIRST, Verdict
from tailwatch.wording.display import counted, p_text
from tailwatch.wording.ranking import (
    RANKING_COLUMNS,
    ranking_conclusion,
    ranking_rows,
    ranking_title,
)
from tailwatch.wording.verdict import NO_VAR_AT_99, ONLY_AT_99

HEADERS = (
    "Portfolio",
    "Light",
    "Regulatory",
    "Losses",
    "Missing",
    "Statistical",
    "Notes",
)
HEADERS_WITHOUT_RULES = ("Portfolio", "Losses", "Statistical", "Notes")


def print_overview(checked: Checked, names: list[str]) -> None:
    """Print a row for each named portfolio, narrow enough for 80 columns."""
    newest_day = max(verdict.last for verdict in checked.verdicts)
    none_is_at_99 = all(verdict.other_count for verdict in checked.verdicts)
    rows = [_row(checked, name, newest_day) for name in names]
    headers: tuple[str, ...] = HEADERS
    if none_is_at_99:
        headers = HEADERS_WITHOUT_RULES
    title = f"{len(names)} portfolios for {checked.verdicts[0].period}, worst first"
    overview = table(headers, [[row[name] for name in headers] for row in rows], title)
    overview.padding = (0, 1, 0, 0)
    for column in overview.columns[1:-1]:
        column.no_wrap = True
    console().print(overview)
    if none_is_at_99:
        console().print(f"{ONLY_AT_99}.\n")


def print_ranking(ranking: Ranking) -> None:
    """Print several models of one P&L, and whether the best is clearly better."""
    out = console()
    out.print(ranking_title(ranking), style="bold")
    out.print(table(RANKING_COLUMNS, ranking_rows(ranking)))
    out.print(f"{ranking_conclusion(ranking)}\n")


def _row(checked: Checked, name: str, newest_day: date) -> dict[str, object]:
    """Return a portfolio's cell under each of `HEADERS`."""
    verdict = checked.portfolios[name].verdict
    regulatory = light(verdict.regulatory.light)
    if verdict.regulatory.multiplier:
        regulatory += f" ×{verdict.regulatory.multiplier:.2f}"
    statistical = light(verdict.statistical.light)
    statistical += f" {p_text(verdict.statistical.p_value)}"
    count = verdict.regulatory.standing_count
    return {
        "Portfolio": name,
        "Light": light(verdict.light),
        "Regulatory": regulatory,
        "Losses": losses_cell(verdict),
        "Missing": count and count.missing_days,
        "Statistical": statistical,
        "Notes": ", ".join(_notes(checked, name, newest_day)),
    }


def _notes(checked: Checked, name: str, newest_day: date) -> list[str]:
    """Return what the lights would hide, such as a short history or a bad past."""
    portfolio = checked.portfolios[name]
    verdict = portfolio.verdict
    notes = list(verdict.notes)
    if verdict.other_count:
        # Its count names its level already.
        notes = [note for note in notes if note != NO_VAR_AT_99]
    if verdict.days < YEAR:
        notes.append(counted(verdict.days, "day"))
    if verdict.last < newest_day:
        notes.append(f"ends on {verdict.last}")
    if portfolio.history.days.first < verdict.first:
        worse = _worse_earlier_quarters(checked.quarters(name), verdict)
        if worse:
            notes.append(str(worst_quarter(worse)))
    return notes


def _worse_earlier_quarters(quarters: Quarters, verdict: Verdict) -> Quarters:
    """Return the earlier amber or red quarters that were worse than the verdict."""
    own_quarter = quarter_of(verdict.last).name
    worse_lights = set(WORST_FIRST[: WORST_FIRST.index(verdict.light)]) - {"green"}
    return {
        name: regulatory
        for name, regulatory in quarters.items()
        if name < own_quarter and regulatory.light in worse_lights
    }
