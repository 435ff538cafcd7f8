"""Words what each answer to a question would mean."""

from collections.abc import Sequence

from tailwatch.proposing.candidates import Candidate, exceptions
from tailwatch.proposing.hints import Sign
from tailwatch.wording.display import counted

_MOST_MODELS_QUOTED = 3


def of_sign(pnl: Candidate, sign: Sign, var: Candidate | None) -> str:
    """Return the worst day under a sign, and the exceptions that it gives."""
    worst = min(pnl.known, key=lambda value: sign.value * value)
    meaning = f"The worst day is the one with {worst:,.6g}."
    if var:
        count, days = exceptions(pnl, sign, var)
        meaning += f" {var} has {counted(count, 'exception')} in {days:,} days."
    return meaning


def of_level(
    level: float, pairs: Sequence[tuple[Candidate, Candidate]], sign: Sign | None
) -> str:
    """Return the exceptions that a level expects, beside those that each VaR has.

    `pairs` holds each VaR after its P&L. Without a sign, both counts are given.
    """
    if not pairs:
        return f"A loss should pass it on {100 * (1 - level):.3g}% of days."
    signs = list(Sign)
    if sign:
        signs = [sign]
    _, days = exceptions(pairs[0][0], signs[0], pairs[0][1])
    found = []
    for pnl, var in pairs[:_MOST_MODELS_QUOTED]:
        counts = [exceptions(pnl, each, var) for each in signs]
        rates = [f"{count} ({count / max(known, 1):.1%})" for count, known in counts]
        found.append(f"{var} has {' or '.join(rates)}")
    if sign is None:
        found.append("depending on the sign")
    return (
        f"A sound model has about {days * (1 - level):.1f} exceptions in {days:,} "
        f"days, and {', '.join(found)}."
    )
