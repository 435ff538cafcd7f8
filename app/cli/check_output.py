"""What `tailwatch check` prints: the verdict first, and for one desk no more than a screen."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import groupby

from rich.text import Text

from app.cli.output import STYLES, console, light, print_json, table
from app.cli.printing import print_results
from tailwatch.days.periods import EVERYTHING, quarter_of
from tailwatch.offline.checked import Checked, CheckedPortfolio
from tailwatch.report.rows import worst_first
from tailwatch.rulebooks import YEAR
from tailwatch.schemas.methods import ResultView
from tailwatch.schemas.verdicts import WORST_FIRST, Fact, Regulatory
from tailwatch.verdicts.counts import most_losses
from tailwatch.verdicts.record import PortfolioRecord
from tailwatch.wording.display import counted, p_text

MOST_DOUBTS, MOST_YEARS = 8, 6
LABEL_WIDTH, QUARTER_WIDTH = 17, 17


def print_checked_json(checked: Checked) -> None:
    checked.compute()
    for name, each in checked.portfolios.items():
        results = [result.to_dict() for result in checked.results(name)]
        print_json(
            {
                "verdict": each.verdict,
                "read_as": checked.read_as,
                "findings": each.findings,
                "results": results,
            }
        )


def print_checked(checked: Checked, every_test: bool) -> None:
    names, out = (
        [verdict.portfolio for verdict in worst_first(checked.verdicts)],
        console(),
    )
    if len(names) == 1:
        _print_portfolio(checked, names[0], every_test)
    else:
        _print_overview(checked, names)
    _print_facts(_file_facts(checked))
    if not every_test:
        out.print(
            f"--all prints {'each portfolio and ' * (len(names) > 1)}every test.",
            style="dim",
        )
        return
    checked.compute()
    for name in names:
        out.print()
        if len(names) > 1:
            _print_portfolio(checked, name, every_test)
        print_results(
            map(ResultView.model_validate, checked.results(name)),
            checked.portfolios[name].verdict,
        )


def _print_facts(facts: Iterable[Fact]) -> None:
    out = console()
    for label, colour, words in facts:
        style = "yellow" if label.startswith("Check") else ""
        lead = light(colour) + ": " if colour else ""
        text = Text.assemble(lead, (words, style))
        for line in (
            text.wrap(out, max(out.width - LABEL_WIDTH, 30))
            if out.is_terminal
            else [text]
        ):
            line.rstrip()
            out.print(Text.assemble((label.ljust(LABEL_WIDTH), style or "bold"), line))
            label = ""


def _print_portfolio(checked: Checked, name: str, in_full: bool) -> None:
    each, out = checked.portfolios[name], console()
    verdict, days = each.verdict, each.history.days
    out.print(
        Text.assemble(
            (verdict.light.upper().ljust(LABEL_WIDTH), STYLES[verdict.light]),
            (verdict.title, "bold"),
        )
    )
    _print_facts(verdict.facts())
    doubts = _doubts(each)
    if len(doubts) > MOST_DOUBTS and not in_full:
        doubts[MOST_DOUBTS - 1 :] = [
            f"{len(doubts) - MOST_DOUBTS + 1} more doubts, which --all prints."
        ]
    _print_facts(("Check the data", "", doubt) for doubt in doubts)
    out.print()
    if len(days) > len(each.window.days):
        _print_facts([("History", "", _history(each.record))])
        _print_quarters(checked.quarters(name), in_full)
        out.print()


def _history(record: PortfolioRecord) -> str:
    whole = record.need_window(EVERYTHING)
    days = whole.days
    words = f"There are {counted(len(days), 'day')}, from {days.first} to {days.last}."
    most, when = most_losses(whole, YEAR)
    if most:
        losses = counted(most, "loss", "losses")
        words += f" At worst, {YEAR} days held {losses} above VaR, by {when}."
    return words


def _doubts(each: CheckedPortfolio) -> list[str]:
    """Those on the verdict's days, then other kinds from the rest of the file."""
    codes = {finding.code for finding in each.verdict.findings}
    others = [
        finding
        for finding in each.findings
        if finding.portfolio and finding.code not in codes
    ]
    return [finding.message for finding in (*each.verdict.findings, *others)]


def _quarter(name: str, result: Regulatory) -> Text:
    count = "" if result.exceptions is None else f" {result.exceptions}"
    short = (result.days or YEAR) < YEAR
    return Text.assemble(f"{name} ", light(result.light), count, "*" * short)


def _print_quarters(quarters: dict[str, Regulatory], in_full: bool) -> None:
    years = [list(names) for _, names in groupby(quarters, lambda name: name[:4])]
    hidden = (
        [] if in_full else [name for names in years[:-MOST_YEARS] for name in names]
    )
    _print_facts(
        [("Quarters", "", "Regulatory light and exceptions (* on under 250 days)")]
    )
    indent, out = " " * 8, console()
    if hidden:
        out.print(
            Text.assemble(indent, "The worst before these: ", _worst(quarters, hidden))
        )
    for names in years[-MOST_YEARS:] if hidden else years:
        line = Text(indent + " " * QUARTER_WIDTH * (int(names[0][-1]) - 1))
        for cell in (_quarter(name, quarters[name]) for name in names):
            line += cell + " " * max(1, QUARTER_WIDTH - len(cell))
        line.rstrip()
        out.print(line)


def _worst(quarters: dict[str, Regulatory], names: list[str]) -> Text:
    name = min(names, key=lambda name: quarters[name].severity)
    return _quarter(name, quarters[name])


def _print_overview(checked: Checked, names: list[str]) -> None:
    """Narrow enough for a terminal of 80 columns."""
    rows, newest = [], max(verdict.last for verdict in checked.verdicts)
    for name in names:
        verdict = checked.portfolios[name].verdict
        law, statistics, count = (
            verdict.regulatory,
            verdict.statistical,
            verdict.regulatory.standing_count,
        )
        rows.append(
            [
                name,
                light(verdict.light),
                light(law.light)
                + (f" ×{law.multiplier:.2f}" if law.multiplier else ""),
                count and count.losses,
                count and count.missing_days,
                light(statistics.light) + f" {p_text(statistics.p_value)}",
                ", ".join(_notes(checked, name, newest)),
            ]
        )
    headers = (
        "Portfolio",
        "Light",
        "Regulatory",
        "Losses",
        "Missing",
        "Statistical",
        "Notes",
    )
    overview = table(
        headers,
        rows,
        f"{len(names)} portfolios for {checked.verdicts[0].period}, worst first",
    )
    overview.padding = (0, 1, 0, 0)
    for column in overview.columns[1:-1]:
        column.no_wrap = True
    console().print(overview)


def _notes(checked: Checked, name: str, newest: date) -> Iterator[str]:
    each = checked.portfolios[name]
    verdict = each.verdict
    yield from verdict.notes
    if verdict.days < YEAR:
        yield counted(verdict.days, "day")
    if verdict.last < newest:
        yield f"ends on {verdict.last}"
    if each.history.days.first < verdict.first:
        quarters, own = checked.quarters(name), quarter_of(verdict.last).name
        if worse := [
            q
            for q, then in quarters.items()
            if q < own
            and WORST_FIRST.index(then.light) < WORST_FIRST.index(verdict.light)
            and then.light != "green"
        ]:
            yield str(_worst(quarters, worse))


def _file_facts(checked: Checked) -> Iterator[Fact]:
    yield "Read as", "", checked.read_as.summary
    if checked.read_as.columns:
        yield "Columns", "", checked.read_as.mapping
    yield from (
        ("Check the file", "", finding.message)
        for finding in checked.findings
        if not finding.portfolio
    )
