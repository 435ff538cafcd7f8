"""Guesses what the unread columns are.

A guess is only ever proposed to the sender, and never acted on. It is worded as
`column=` takes it: "var_99", "loss", "ignore" or "FX:pnl".
"""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from tailwatch.days.fields import MEASURES, risk_field
from tailwatch.problems import ColumnView, shown
from tailwatch.reading.columns import stored_field
from tailwatch.reading.evidence import (
    FEWEST_VALUES,
    family_by_values,
    figures_in,
    fits_sizes,
    holds_dates,
    size_of,
    sizes_of_amounts,
)
from tailwatch.reading.grid import KEY_FIELDS, Column, blank, text_of
from tailwatch.reading.levels import NUMBER, WrittenNumber, level_of
from tailwatch.reading.names import (
    LONGEST_NAME,
    Family,
    Meaning,
    labelled,
    meaning_of,
    mentions_a_figure,
    names_another_figure,
    squash,
)
from tailwatch.reading.numbers import sample_numbers
from tailwatch.schemas.layouts import LOSS_FIELDS

# What `column=` should say of each column.
Proposal = dict[Column, str]

# A level is never guessed from the exceptions, since a lower one would flatter a bad
# model.
USUAL_LEVELS = {"var": 0.99, "es": 0.975}
SAMPLE_SHOWN = 3
_LONGEST_LABEL = 60

# One word of a name, even in camel case: "FX", "Rates", "99".
_WORD = re.compile(r"[A-Z]{2,}(?![a-z])|[^\W\d_][a-z]*|\d+")
_LETTER = re.compile(r"[^\W\d_]")
_NAMES_ES = re.compile(r"^es|es\d|shortfall|cvar")


class _Drawbacks(NamedTuple):
    """What speaks against a column, of several that fit one field. The least wins."""

    is_not_lower_tail: bool
    is_not_hypothetical: bool
    mentions_no_figure: bool


def propose(
    columns: Sequence[Column],
    in_trouble: Collection[Column] = (),
    splitter: Column | None = None,
) -> Proposal:
    """Return a proposal for the columns in trouble, and unread ones that fill a gap.

    `splitter` is a column that tells apart the rows of one date. It names the
    portfolio, or the measure if there is just one column of numbers.
    """
    others = [column for column in columns if column is not splitter]
    unsettled = [
        column for column in others if column in in_trouble or column.is_unknown
    ]
    proposal = dict.fromkeys(in_trouble, "ignore")
    if splitter:
        numeric = [
            column
            for column in others
            if column.field not in KEY_FIELDS and figures_in(column) is not None
        ]
        if len(numeric) == 1 and numeric[0] in unsettled:
            return {splitter: "measure", numeric[0]: "value"}
        for column in columns:
            if column.field == "portfolio":
                proposal[column] = "ignore"
        proposal[splitter] = "portfolio"

    settled = [
        column for column in columns if column.meaning and column not in in_trouble
    ]
    proposal |= _choose(_guesses_by_field(unsettled, settled, in_trouble))
    return {column: proposal[column] for column in columns if column in proposal}


def described(columns: Sequence[Column], proposal: Proposal) -> list[ColumnView]:
    """Return each column as the sender is shown it, leaving out the empty ones."""
    views = []
    for column in columns:
        if column.is_empty:
            continue
        cells = [cell for cell in column.sample if not blank(cell)][:SAMPLE_SHOWN]
        read_as = None
        if column not in proposal:
            read_as = column.read_as
        view = ColumnView(
            name=column.name,
            sample=[shown(text_of(cell), 30) for cell in cells],
            field=read_as,
            given=column.given,
            proposed=proposal.get(column),
        )
        views.append(view)
    return views


def wish_texts(proposal: Proposal) -> list[str]:
    """Return a proposal as values of `column=`, each of the form HEADER=FIELD."""
    return [f"{column.name}={field}" for column, field in proposal.items()]


def _guesses_by_field(
    unsettled: Sequence[Column],
    settled: Sequence[Column],
    in_trouble: Collection[Column],
) -> dict[str, Proposal]:
    """Return the guesses for each field that no settled column has taken."""
    taken = {column.field for column in settled}
    sizes = sizes_of_amounts(settled) or _sizes_of_likely_pnls(unsettled)
    upper_tails = _upper_tails(in_trouble)
    by_field: dict[str, Proposal] = defaultdict(dict)
    for column in unsettled:
        if column in upper_tails:
            continue
        guess = _guess(column, sizes)
        if guess and stored_field(guess) not in taken:
            by_field[stored_field(guess)][column] = guess
    return by_field


def _sizes_of_likely_pnls(columns: Sequence[Column]) -> list[float]:
    """Return the known sizes of the columns that would be guessed to be the P&L."""
    sizes = [
        size_of(column, Family.PNL)
        for column in columns
        if _guess(column, sizes=()) in ("pnl", "loss")
    ]
    return [size for size in sizes if size]


def _upper_tails(columns: Collection[Column]) -> list[Column]:
    """Return the risk figures that hold gains, since another is the lower tail."""
    others = [column for column in columns if not _is_lower_tail(column)]
    if len(others) == len(columns):
        return []
    return [column for column in others if column.family == Family.RISK]


def _is_lower_tail(column: Column) -> bool:
    """Return whether a column has a level such as 1%, and a negative value."""
    if not (column.meaning and column.meaning.lower_tail):
        return False
    values = sample_numbers(column.sample)
    return values is not None and bool((values < 0).any())


def _choose(by_field: Mapping[str, Proposal]) -> Proposal:
    """Return the best guess for each field, or all its guesses as separate desks."""
    labels = {field: _labels(list(guesses)) for field, guesses in by_field.items()}
    desks: set[str] = set()
    for field in by_field:
        if Meaning(field).family == Family.RISK:
            desks.update(labels[field].values())

    proposal = {}
    for field, guesses in by_field.items():
        if labels[field] and desks.issuperset(labels[field].values()):
            for column, label in labels[field].items():
                proposal[column] = f"{label}:{guesses[column]}"
        else:
            best = min(guesses, key=_drawbacks)
            proposal[best] = guesses[best]
    return proposal


def _drawbacks(column: Column) -> _Drawbacks:
    return _Drawbacks(
        is_not_lower_tail=not _is_lower_tail(column),
        is_not_hypothetical="hypo" not in squash(column.header),
        mentions_no_figure=not mentions_a_figure(column.header),
    )


def _labels(rivals: Sequence[Column]) -> dict[Column, str]:
    """Return the words that tell each name from the rest: "FX" and "Rates".

    The result is empty unless there are several names, each with a label of its own.
    """
    if len(rivals) < 2:
        return {}
    words = {}
    for column in rivals:
        words[column] = _WORD.findall(re.sub(r"(?i)var|pnl", " ", column.header))
    shared = set.intersection(*map(set, words.values()))

    labels: dict[Column, str] = {}
    for column in rivals:
        own_words = [word for word in words[column] if word not in shared]
        label = " ".join(own_words)[:_LONGEST_LABEL]
        if not _LETTER.search(label) or names_another_figure(label):
            return {}
        labels[column] = label
    if len(set(labels.values())) < len(labels):
        return {}
    return labels


def _guess(column: Column, sizes: Sequence[float]) -> str | None:
    """Return what a column may be, by its name if the values allow, else by them.

    `sizes` are those of the amounts beside it, which a VaR or ES should be near.
    """
    name = column.header[:LONGEST_NAME]
    meaning = column.meaning or meaning_of(name)
    if meaning is None and labelled(name):
        _, meaning = labelled(name)[-1]  # the reading with the shortest label
    if meaning and _could_hold(column, meaning):
        return _guess_by_name(name, meaning)
    return _guess_by_values(column, name, sizes)


def _could_hold(column: Column, meaning: Meaning) -> bool:
    """Return whether the column's values leave it free to have this meaning."""
    if not meaning.is_figure or len(column.sample) < FEWEST_VALUES:
        return True
    return figures_in(column) is not None


def _guess_by_name(name: str, meaning: Meaning) -> str | None:
    if meaning.doubt and "10" in re.findall(r"\d+", name):
        return None  # most likely a ten-day figure
    if meaning.field in MEASURES:
        return _with_level(meaning.field, name)
    if meaning.loss:
        for loss_name, field in LOSS_FIELDS.items():
            if field == meaning.field:
                return loss_name
    return meaning.field


def _guess_by_values(column: Column, name: str, sizes: Sequence[float]) -> str | None:
    if holds_dates(column):
        return "date"
    values = figures_in(column)
    if values is None or names_another_figure(name):
        return None
    family = family_by_values(values)
    if family == Family.PIT:
        return "pit"
    if family == Family.PNL:
        if "loss" in squash(name):
            return "loss"
        return "pnl"
    if family != Family.RISK:
        return None
    if not (mentions_a_figure(name) or fits_sizes(column, family, sizes)):
        return None
    if _NAMES_ES.search(squash(name)):
        return _with_level("es", name)
    return _with_level("var", name)


def _with_level(measure: str, name: str) -> str:
    """Return the field of "var" or "es" at the name's first level, or the usual one.

    Each number is tried as it is written, then in its two parts, and last as a tail
    such as the 1 of "VaR 1". Only a level of 90% or more counts.
    """
    numbers = [WrittenNumber(*parts) for parts in NUMBER.findall(name.casefold())]
    wholes = [WrittenNumber(number.whole) for number in numbers]
    fractions = [
        WrittenNumber(number.fraction) for number in numbers if number.fraction
    ]
    levels = [
        level_of([number], bracketed="(" in name)
        for number in numbers + wholes + fractions
    ]
    levels += [
        level_of([number], surely_a_level=True)
        for number in numbers
        if number.whole != "10"  # most likely a horizon
    ]
    for level in levels:
        if level.value and level.value >= 0.9:
            return risk_field(measure, level.value)
    return risk_field(measure, USUAL_LEVELS[measure])
