"""A decision's preview in a terminal."""

from collections.abc import Sequence

from rich.progress import BarColumn, MofNCompleteColumn, Progress
from rich.text import Text

from app.cli.output import console, light, table
from tailwatch.client.proposals import Answer, Proposal, Seen
from tailwatch.schemas.discretion import RulingReceipt
from tailwatch.schemas.in_force import InForce
from tailwatch.schemas.previews import PeriodEffect, PortfolioEffect, Previewed
from tailwatch.schemas.terms import Rerun
from tailwatch.schemas.verdicts import Verdict
from tailwatch.wording.capital import money

# The heading of each column of effects, and the field of an outcome that it shows.
COLUMNS = {
    "Light": "light",
    "Regulatory": "regulatory_light",
    "Statistical": "statistical_light",
    "Exceptions": "exceptions",
    "Multiplier": "multiplier",
    "Eligibility": "eligibility",
}


def preview_with_bar(proposal: Proposal[Answer, Seen]) -> Seen:
    """Return a decision's preview. Meanwhile, a terminal shows a bar on stderr."""
    terminal = console(stderr=True)
    columns = "Previewing", BarColumn(), MofNCompleteColumn(), "portfolios"
    bar = Progress(
        *columns, console=terminal, transient=True, disable=not terminal.is_interactive
    )
    task = bar.add_task("", total=None)
    with bar:
        return proposal.preview(
            lambda progress: bar.update(
                task, completed=progress.done, total=progress.total
            )
        )


def print_preview(seen: Previewed) -> None:
    """Print what a decision does, and its effects in the service's order."""
    if seen.preview is None:
        _print_without_token(seen)
        return
    if not seen.changes:
        console().print("Everything is already as you ask.")
        return
    for sentence in seen.changes:
        console().print(sentence)
    effects: Sequence[PortfolioEffect] = getattr(seen, "effects", None) or ()
    if isinstance(seen, RulingReceipt):
        days = sum(len(effect.dates) for effect in seen.effects or ())
        console().print(
            f"Portfolios covered: {seen.covered:,}. Exceptions covered: {days:,}."
        )
    print_effects(effects)


def print_effects(effects: Sequence[PortfolioEffect]) -> None:
    """Print each portfolio's effects, or that there are none."""
    if not effects:
        console().print("No verdict, multiplier or eligibility changes.")
    for effect in effects:
        _print_effect(effect)


def _print_effect(effect: PortfolioEffect) -> None:
    """Print one portfolio's multiplier in force, and each period that changes."""
    name = f"{effect.bank}/{effect.portfolio} ({effect.level})"
    in_force = _change(
        _in_force(effect.in_force_before), _in_force(effect.in_force_after)
    )
    console().print()
    console().print(Text.assemble((name, "bold"), ". Multiplier in force: ", in_force))
    if effect.capital_change:
        console().print(effect.capital_change)
    if effect.periods:
        console().print(table(("Period", *COLUMNS), map(_period_row, effect.periods)))
    else:
        console().print("No verdict changes.")
    for period in effect.periods:
        _print_capital(period, effect.units)


def _print_capital(effect: PeriodEffect, units: str | None) -> None:
    """Print a period's capital requirement before and after, if it changes."""
    if effect.before is None or effect.after is None:
        return
    before = effect.before.capital
    after = effect.after.capital
    if before is not None and after is not None and before != after:
        amounts = f"{money(before, units)} → {money(after, units)}"
        console().print(f"Capital for {effect.period}: {amounts}.")


def _in_force(in_force: InForce | None) -> Text:
    """Return the multiplier in force, with the quarter that set it."""
    if in_force is None:
        return Text("none")
    return Text(f"{in_force.multiplier:.2f} from {in_force.period}")


def _period_row(effect: PeriodEffect) -> list[object]:
    """Return the cells of one period. It may have no verdict before, or none after."""
    cells: list[object] = [effect.period]
    for field in COLUMNS.values():
        before = _value(field, getattr(effect.before, field, None))
        after = _value(field, getattr(effect.after, field, None))
        cells.append(_change(before, after))
    return cells


def _value(field: str, value: object) -> Text:
    """Return the value of one of an outcome's fields as text."""
    if value is None:
        return Text("–")
    if field.endswith("light"):
        return light(str(value))
    if field == "multiplier":
        return Text(f"{value:.2f}")
    return Text(str(value))


def _change(before: Text, after: Text) -> Text:
    """Return "before → after", or the one value if it stays."""
    if before.plain == after.plain:
        return before
    return Text.assemble(before, " → ", after)


def _print_without_token(seen: Previewed) -> None:
    """Print a dry run by version 1.1 of the service, which shows fewer effects."""
    if isinstance(seen, Rerun):
        print_rerun(seen)
    elif isinstance(seen, RulingReceipt):
        console().print(f"For {seen.covered:,} portfolios. {seen.summary}")
        rows = [
            (
                f"{effect.bank}/{effect.portfolio}",
                len(effect.dates),
                effect.period,
                f"{effect.before.light}, {effect.before.exceptions}",
                f"{effect.after.light}, {effect.after.exceptions}",
            )
            for effect in seen.effects or ()
        ]
        headers = ("Portfolio", "Days ruled out", "Quarter", "Before", "After")
        console().print(table(headers, rows))


def print_rerun(rerun: Rerun) -> None:
    """Print each period of a rerun, with its verdict before and after."""
    rows = [
        (each.period, each.change, _outcome(each.before), _outcome(each.after))
        for each in rerun.periods
    ]
    if rows:
        console().print(table(("Period", "Terms", "Before", "After"), rows))


def _outcome(verdict: Verdict | None) -> str | None:
    """Return a verdict's lights, exceptions and multiplier, short enough for a cell."""
    if verdict is None:
        return None
    regulatory = verdict.regulatory
    return (
        f"{verdict.light}; {regulatory.rulebook} {regulatory.light}, "
        f"{regulatory.exceptions}, ×{regulatory.multiplier or '–'}"
    )
