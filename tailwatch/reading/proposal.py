"""Guesses what the unread columns are. A guess is only ever proposed to the sender, and never acted on."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from backtests.series import Floats, present
from tailwatch.days.fields import MEASURES, risk_field
from tailwatch.problems import ColumnView, shown
from tailwatch.reading.columns import holds_dates, repeats
from tailwatch.reading.grid import Column, blank, text_of
from tailwatch.reading.levels import NUMBER, level_of
from tailwatch.reading.names import (
    Meaning,
    labelled,
    meaning_of,
    mentions_a_figure,
    names_another_figure,
    squash,
)
from tailwatch.reading.numbers import sample_numbers
from tailwatch.schemas.layouts import LOSS_FIELDS

# A level is never guessed from the exceptions, since a lower one would flatter a bad model.
USUAL_LEVELS = {"var": 0.99, "es": 0.975}
SAMPLE_SHOWN = 3


def _numbers(column: Column) -> Floats | None:
    """None for text, dates, flags and running counts."""
    values = None if holds_dates(column) else sample_numbers(column.sample)
    if values is None:
        return None
    values = values[present(values)]
    steps = set(np.diff(values).tolist())
    is_flag = len(values) > 0 and set(values.tolist()) <= {0, 1}
    return (
        None
        if is_flag or (1 in steps and steps <= {0, 1} and len(values) > 2)
        else values
    )


def size_of(column: Column, family: str, fewest: int = 5) -> float | None:
    """About as large as the VaR that would go with it."""
    values = sample_numbers(column.sample)
    sizes = np.abs(values[np.abs(values) > 0]) if values is not None else ()
    return (
        float(np.median(sizes)) * (4 if family == "pnl" else 1)
        if len(sizes) >= fewest
        else None
    )


def _family_by_values(values: Floats) -> str | None:
    if len(values) < 5:
        return None
    gains, losses = np.mean(values > 0), np.mean(values < 0)
    if min(gains, losses) > 0.15:
        return "pnl"
    if (
        values.min() >= 0
        and values.max() <= 1
        and np.ptp(values) > 0.6
        and 0.3 < values.mean() < 0.7
        and np.abs(np.diff(values)).mean() > 0.15
    ):
        return "pit"
    return "risk" if max(gains, losses) > 0.95 else None


def _fits(column: Column, family: str, sizes: Sequence[float]) -> bool:
    size = size_of(column, family)
    return size is not None and (
        not sizes or any(1 / 5 < size / other < 5 for other in sizes)
    )


def _sizes(columns: Sequence[Column]) -> list[float]:
    amounts = [
        (c, c.meaning.family)
        for c in columns
        if c.meaning and c.meaning.family in ("pnl", "risk")
    ]
    return list(filter(None, (size_of(*pair) for pair in amounts)))


def _gives_another_horizon(column: Column) -> bool:
    return bool(re.search("horizon|holdingperiod", squash(column.header))) and any(
        squash(text_of(cell)) not in ("", "1", "daily") for cell in column.sample
    )


def suspects(columns: Sequence[Column]) -> list[Column]:
    """Unread columns that look like a P&L or a risk figure, by name or by value, and repeat no other."""
    unread = [
        (c, values)
        for c in columns
        if not (c.meaning or c.given) and (values := _numbers(c)) is not None
    ]
    found = [
        c for c in columns if not (c.meaning or c.given) and _gives_another_horizon(c)
    ]
    if not unread:
        return found
    sizes, read = (
        _sizes(columns),
        [c for c in columns if c.meaning and c.meaning.is_figure],
    )
    risks = [
        size_of(c, "risk", 1) for c in read if c.meaning and c.meaning.family == "risk"
    ]
    for column, values in unread:
        family = _family_by_values(values)
        by_value = family in ("pnl", "risk") and _fits(column, family, sizes)
        if (
            len(values) < 5
        ):  # a daily file shows no pattern, so its size beside VaR has to do
            by_value = any(
                0.2 < abs(value) / risk < 30
                for value in values
                for risk in risks
                if risk
            )
        by_name = (
            mentions_a_figure(column.header)
            or meaning_of(column.header[:200]) is not None
        )
        if (
            (by_value or by_name)
            and column not in found
            and not any(repeats(other, column) for other in read[:50])
        ):
            found.append(column)
    return found


def _with_level(measure: str, name: str) -> str:
    """The first number of the name that could be a level, or the usual one."""
    numbers = NUMBER.findall(name.casefold())
    wholes = [(whole, "", "", "") for whole, *_ in numbers] + [
        (part, "", "", "") for _, _, part, _ in numbers if part
    ]
    levels = [level_of([number], "(" in name).value for number in (*numbers, *wholes)]
    levels += [
        level_of([number], surely_a_level=True).value
        for number in numbers
        if number[0] != "10"
    ]
    return risk_field(
        measure,
        next(
            (level for level in levels if level and level >= 0.9), USUAL_LEVELS[measure]
        ),
    )


def _guess(column: Column, sizes: Sequence[float]) -> str | None:
    name = column.header[:200]
    meaning = (
        column.meaning
        or meaning_of(name)
        or next((m for _, m in labelled(name)[::-1]), None)
    )
    if meaning and (
        not meaning.is_figure or _numbers(column) is not None or len(column.sample) < 5
    ):
        if meaning.doubt and "10" in re.findall(r"\d+", name):
            return None  # most likely a ten-day figure
        if meaning.field in MEASURES:
            return _with_level(meaning.field, name)
        return next(
            (
                loss
                for loss, field in LOSS_FIELDS.items()
                if meaning.loss and field == meaning.field
            ),
            meaning.field,
        )
    if holds_dates(column):
        return "date"
    if (values := _numbers(column)) is None or names_another_figure(name):
        return None
    family = _family_by_values(values)
    if family == "pnl":
        return "loss" if "loss" in squash(name) else "pnl"
    if family == "risk" and (mentions_a_figure(name) or _fits(column, family, sizes)):
        return _with_level(
            "es" if re.search(r"^es|es\d|shortfall|cvar", squash(name)) else "var", name
        )
    return family if family == "pit" else None


def _labels(rivals: Sequence[Column]) -> list[str] | None:
    """What tells the names apart, if each has a word of its own: "FX" and "Rates", or two models."""
    words = [
        re.findall(
            r"[A-Z]{2,}(?![a-z])|[^\W\d_][a-z]*|\d+",
            re.sub(r"(?i)var|pnl", " ", c.header),
        )
        for c in rivals
    ]
    shared = set.intersection(*map(set, words))
    labels = [
        " ".join(word for word in each if word not in shared)[:60] for each in words
    ]
    fit = all(
        re.search(r"[^\W\d_]", label) and not names_another_figure(label)
        for label in labels
    )
    return labels if fit and len(set(labels)) == len(labels) else None


def _preference(column: Column) -> tuple[bool, bool, bool]:
    values = sample_numbers(column.sample)
    lower_tail = (
        bool(column.meaning and column.meaning.lower_tail)
        and values is not None
        and bool((values < 0).any())
    )
    return (
        not lower_tail,
        "hypo" not in squash(column.header),
        not mentions_a_figure(column.header),
    )


def propose(
    columns: Sequence[Column],
    in_trouble: Collection[Column],
    splitter: Column | None = None,
) -> dict[Column, str]:
    """What `column=` should say, for the columns in trouble and for unread ones that fill a gap.

    `splitter` tells apart the rows of one date. It names the portfolio, or the measure if there is just one
    number.
    """
    open_ones = [
        c
        for c in columns
        if c is not splitter and (c in in_trouble or not (c.meaning or c.given))
    ]
    numeric = [
        c
        for c in columns
        if c is not splitter
        and c.field not in ("date", "portfolio")
        and _numbers(c) is not None
    ]
    if splitter and len(numeric) == 1 and numeric[0] in open_ones:
        return {splitter: "measure", numeric[0]: "value"}
    sure = [c for c in columns if c.meaning and c not in in_trouble]
    taken = {c.field for c in sure}
    sizes = _sizes(sure) or list(
        filter(
            None,
            (size_of(c, "pnl") for c in open_ones if _guess(c, ()) in ("pnl", "loss")),
        )
    )
    rivals, proposal = defaultdict(list), dict.fromkeys(in_trouble, "ignore")
    lower_tail = any(not _preference(column)[0] for column in in_trouble)
    for column in open_ones:
        upper_tail = (
            lower_tail
            and column in in_trouble
            and column.meaning
            and column.meaning.family == "risk"
            and _preference(column)[0]
        )
        if (
            not upper_tail
            and (guess := _guess(column, sizes))
            and LOSS_FIELDS.get(guess, guess) not in taken
        ):
            rivals[LOSS_FIELDS.get(guess, guess)].append((column, guess))
    if splitter:
        proposal |= {c: "ignore" for c in columns if c.field == "portfolio"} | {
            splitter: "portfolio"
        }
    labels = {
        field: _labels([column for column, _ in pairs])
        for field, pairs in rivals.items()
        if len(pairs) > 1
    }
    desks = {
        label
        for field, found in labels.items()
        if Meaning(field).family == "risk"
        for label in found or ()
    }
    for field, pairs in rivals.items():
        if (own := labels.get(field)) and desks.issuperset(own):
            proposal |= {
                column: f"{label}:{guess}"
                for (column, guess), label in zip(pairs, own, strict=True)
            }
        else:
            column, guess = min(pairs, key=lambda pair: _preference(pair[0]))
            proposal[column] = guess
    return {column: proposal[column] for column in columns if column in proposal}


def described(
    columns: Sequence[Column], proposal: dict[Column, str]
) -> list[ColumnView]:
    return [
        ColumnView(
            name=column.name,
            sample=[
                shown(text_of(cell), 30) for cell in column.sample if not blank(cell)
            ][:SAMPLE_SHOWN],
            field=None if column in proposal else column.read_as,
            given=column.given,
            proposed=proposal.get(column),
        )
        for column in columns
        if column.header or not all(map(blank, column.sample))
    ]
