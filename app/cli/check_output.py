"""What `tailwatch check` prints. The verdict leads, and one desk fits a screen."""

from collections.abc import Iterable

from rich.text import Text

from app.cli.check_overview import print_overview, print_ranking
from app.cli.check_quarters import LEGEND, print_quarters
from app.cli.output import STYLES, console, light, print_json
from app.cli.printing import print_results
from tailwatch.days.periods import EVERYTHING
from tailwatch.offline.checked import Checked, CheckedPortfolio, is_about_the_files
from tailwatch.report.rows import worst_first
from tailwatch.rulebooks import YEAR
from tailwatch.verdicts.counts import most_losses
from tailwatch.verdicts.judgement import other_count_of
from tailwatch.verdicts.record import PortfolioRecord
from tailwatch.wording.display import counted
from tailwatch.wording.facts import Fact
from tailwatch.wording.verdict import facts_of_the_days

MOST_DOUBTS = 8
LABEL_WIDTH = 17
LEAST_TEXT_WIDTH = 30
CHECK_THE_DATA = "Check the data"
CHECK_THE_FILE = "Check the file"
EVERY_DAY = f"--period {EVERYTHING.name} tests every day of the file."


def print_checked_json(checked: Checked) -> None:
    """Run every test, and print one line of JSON for each portfolio."""
    checked.compute()
    for name, portfolio in checked.portfolios.items():
        print_json(
            {
                "verdict": portfolio.verdict,
                "read_as": checked.read_as,
                "findings": portfolio.findings,
                "results": checked.evidence(name),
                "questions": checked.questions(name),
            }
        )


def print_checked(checked: Checked, every_test: bool) -> None:
    """Print one portfolio's verdict or a table of several, then the file's facts."""
    names = [verdict.portfolio for verdict in worst_first(checked.verdicts)]
    if len(names) == 1:
        _print_portfolio(checked, names[0], in_full=every_test)
    else:
        print_overview(checked, names)
        for ranking in checked.rankings:
            print_ranking(ranking)
        if checked.rankings and any(map(_has_other_days, checked.portfolios.values())):
            console().print(f"{EVERY_DAY}\n")
    _print_facts(_file_facts(checked))
    if every_test:
        _print_every_test(checked, names)
    elif len(names) == 1:
        console().print(
            "--all prints what was not tested, and every test.", style="dim"
        )
    else:
        console().print("--all prints each portfolio and every test.", style="dim")


def _print_every_test(checked: Checked, names: list[str]) -> None:
    """Run and print the tests. Of several portfolios, each verdict is printed too."""
    checked.compute()
    for name in names:
        console().print()
        if len(names) > 1:
            _print_portfolio(checked, name, in_full=True)
        print_results(checked.evidence(name), checked.portfolios[name].verdict)


def _print_facts(facts: Iterable[Fact]) -> None:
    """Print each fact beside its label. Only a terminal has its lines wrapped."""
    out = console()
    for fact in facts:
        if fact.label in (CHECK_THE_DATA, CHECK_THE_FILE):
            label_style = "yellow"
            text = Text.assemble((fact.words, "yellow"))
        else:
            label_style = "bold"
            text = Text(fact.words)
        if fact.light:
            text = Text.assemble(light(fact.light) + ": ", text)
        lines: Iterable[Text] = [text]
        if out.is_terminal:
            lines = text.wrap(out, max(out.width - LABEL_WIDTH, LEAST_TEXT_WIDTH))
        label = fact.label
        for line in lines:
            line.rstrip()
            out.print(Text.assemble((label.ljust(LABEL_WIDTH), label_style), line))
            label = ""


def _print_portfolio(checked: Checked, name: str, in_full: bool) -> None:
    """Print a verdict, its doubts, and the history if the file has other days."""
    out = console()
    portfolio = checked.portfolios[name]
    verdict = portfolio.verdict
    heading = verdict.light.upper().ljust(LABEL_WIDTH)
    out.print(Text.assemble((heading, STYLES[verdict.light]), (verdict.title, "bold")))
    _print_facts(facts_of_the_days(verdict, brief=not in_full))
    doubts = _doubts(portfolio)
    if len(doubts) > MOST_DOUBTS and not in_full:
        kept = doubts[: MOST_DOUBTS - 1]
        doubts = [*kept, f"{len(doubts) - len(kept)} more doubts, which --all prints."]
    _print_facts(Fact(CHECK_THE_DATA, "", doubt) for doubt in doubts)
    out.print()
    if _has_other_days(portfolio):
        _print_facts([Fact("History", "", _history(portfolio.record))])
        quarters = checked.quarters(name)
        if any(regulatory.standing_count for regulatory in quarters.values()):
            _print_facts([Fact("Quarters", "", LEGEND)])
            print_quarters(quarters, in_full)
        out.print()


def _has_other_days(portfolio: CheckedPortfolio) -> bool:
    """Return whether the file holds more of a portfolio's days than were judged."""
    return len(portfolio.history.days) > len(portfolio.window.days)


def _history(record: PortfolioRecord) -> str:
    """Return the span of all the days in words, and their losses above VaR."""
    whole = record.need_window(EVERYTHING)
    days = whole.days
    words = f"There are {counted(len(days), 'day')}, from {days.first} to {days.last}."
    other_count = other_count_of(days)
    if other_count:
        return f"{words} In all, {other_count.summary}. {EVERY_DAY}"
    most, when = most_losses(whole, YEAR)
    if most:
        losses = counted(most, "loss", "losses")
        words += f" At worst, {YEAR} days held {losses} above VaR, by {when}."
    return words


def _doubts(portfolio: CheckedPortfolio) -> list[str]:
    """Return the findings on the verdict's days, then other kinds from other days."""
    on_verdict = portfolio.verdict.findings
    codes = {finding.code for finding in on_verdict}
    others = [
        finding
        for finding in portfolio.findings
        if not is_about_the_files(finding) and finding.code not in codes
    ]
    return [finding.message for finding in (*on_verdict, *others)]


def _file_facts(checked: Checked) -> list[Fact]:
    """Return how the file was read, and the findings that concern all of it."""
    facts = [Fact("Read as", "", checked.read_as.summary)]
    if checked.read_as.columns:
        facts.append(Fact("Columns", "", checked.read_as.mapping))
    for note in checked.file_notes():
        facts.append(Fact(CHECK_THE_FILE, "", note))
    return facts
