"""Decides what each column is: from what the sender said, then from its name, then from its values."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from backtests.series import present
from tailwatch.days.fields import MEASURES
from tailwatch.problems import shown
from tailwatch.reading.dates import looks_like_date
from tailwatch.reading.grid import Column, Row, blank
from tailwatch.reading.names import (
    LONGEST_NAME,
    Meaning,
    Rank,
    labelled,
    meaning_of,
    squash,
    stated_units,
    units_in,
)
from tailwatch.reading.numbers import sample_numbers
from tailwatch.schemas.layouts import LOSS_FIELDS, Wish


@dataclass(frozen=True)
class Trouble:
    """Something about the columns that only the sender can settle."""

    columns: Sequence[Column]
    message: str
    remedy: str = ""  # where no naming of columns would settle it


def columns_of(names: Sequence[str], sample: Sequence[Row]) -> list[Column]:
    """Up to the last that has a name. Where none has, all."""
    width = max(
        (place + 1 for place, name in enumerate(names) if name), default=len(names)
    )
    columns = [
        Column(
            place, name, [row[place] if place < len(row) else None for row in sample]
        )
        for place, name in enumerate(names[:width])
    ]
    times = Counter(_key(column.header) for column in columns)
    for column in columns:
        if (
            times[_key(column.header)] > 1
            or len(column.header) > LONGEST_NAME
            or not _plain(column.header).isprintable()
        ):
            column.name = column.place
        else:
            column.name = _plain(column.name)
    return columns


def _plain(name: str) -> str:
    return " ".join(name.split())


def _key(name: str) -> str:
    return _plain(name).casefold()


def listed(columns: Iterable[Column]) -> str:
    names = [repr(shown(column.header or column.name)) for column in columns]
    return ", ".join(names[:-1][:8]) + " and " * (len(names) > 1) + names[-1]


def grant(columns: Sequence[Column], wishes: Iterable[Wish]) -> list[Wish]:
    """Give columns the meanings that the sender asked for. Returns the wishes that name no column."""
    by_name, by_header, unmet = (
        {_key(c.place): c for c in columns},
        defaultdict(list),
        [],
    )
    for column in columns:
        by_header[_key(column.header)].append(column)
    for wish in wishes:
        key = _key(wish.header)
        found = by_header.get(key) or (
            [by_name[key.strip("()")]] if key.strip("()") in by_name else []
        )
        unmet += [wish] * (not found)
        for column in found if key else found[:1]:
            field = LOSS_FIELDS.get(wish.field, wish.field)
            meaning = Meaning(
                field,
                units=units_in(column.header, wish.portfolio),
                loss=wish.field in LOSS_FIELDS,
            )
            column.given, column.owner = True, wish.portfolio
            column.meaning = None if field == "ignore" else meaning
    return unmet


def name_columns(columns: Sequence[Column]) -> list[Trouble]:
    """Give a meaning to each column that has one beyond doubt, apart from those that the sender named."""
    free = [column for column in columns if not column.given]
    for column in free:
        column.meaning, column.owner = meaning_of(column.header[:LONGEST_NAME]), None
    _split_by_desk(columns)
    troubles = list(_find_dates(columns))
    by_owner = defaultdict(list)
    for column in columns:
        if column.meaning:
            by_owner[column.owner].append(column)
    for group in by_owner.values():
        troubles += _settle(group)
    return troubles


def _split_by_desk(columns: Sequence[Column]) -> None:
    """A label is a desk if it stands beside both a P&L and a forecast, as in "FX P&L" and "FX VaR 99"."""
    free = [column for column in columns if not column.given and column.header]
    if not any(
        column.meaning is None or column.meaning.rank or column.meaning.units
        for column in free
    ):
        return
    families, spelling = defaultdict(set), dict[str, str]()
    for column in free:
        for label, meaning in labelled(column.header):
            families[label.casefold()].add(meaning.family)
            spelling.setdefault(label.casefold(), label)
    for column in columns:
        if column.given and column.owner and column.meaning:
            families[column.owner.casefold()].add(column.meaning.family)
            spelling[column.owner.casefold()] = column.owner
    desks = {
        label
        for label, has in families.items()
        if "pnl" in has and has & {"risk", "pit"}
    }
    splits = {
        column: next(
            (
                (label, m)
                for label, m in labelled(column.header)
                if label.casefold() in desks
            ),
            None,
        )
        for column in free
    }
    used = {split[0].casefold() for split in splits.values() if split}
    others = [
        column.meaning
        for column in columns
        if column.meaning and not column.owner and not splits.get(column)
    ]
    has_own_pnl = any(
        meaning.family == "pnl" and meaning.rank < Rank.LOOSE for meaning in others
    )
    readable_as_it_is = len(used) == 1 and all(
        column.meaning for column, split in splits.items() if split
    )
    named = any(column.given and column.owner for column in columns)
    if not named and (has_own_pnl or readable_as_it_is or all(map(stated_units, used))):
        return
    for column, split in splits.items():
        if split:
            column.owner, column.meaning = spelling[split[0].casefold()], split[1]


def holds_dates(column: Column) -> bool:
    cells = [cell for cell in column.sample if not blank(cell)][:20]
    return bool(cells) and 3 * sum(map(looks_like_date, cells)) >= 2 * len(cells)


def _find_dates(columns: Sequence[Column]) -> Iterator[Trouble]:
    if any(column.field == "date" for column in columns):
        return
    found = [
        c
        for c in columns
        if not c.given and c.field in (None, "portfolio") and holds_dates(c)
    ]
    if len({tuple(column.sample) for column in found}) == 1:
        found[0].meaning = Meaning("date")
    elif len(found) > 1 and all(
        any(c.owner and c.owner.casefold() in each.header.casefold() for c in columns)
        for each in found
    ):
        message = (
            f"Each portfolio has dates of its own, in {listed(found)}, and they differ."
        )
        yield Trouble(
            found,
            message,
            "Put them on one column of dates, or send a file or a sheet for each.",
        )
    elif found:
        yield Trouble(
            found,
            f"The columns {listed(found)} hold dates, and none is named as the day of the P&L.",
        )
    else:
        yield Trouble([], "No column holds dates. Each row needs the day of its P&L.")


def _drop(columns: Iterable[Column]) -> None:
    for column in columns:
        column.meaning = None


def _settle(group: Sequence[Column]) -> Iterator[Trouble]:
    """Leave one column for each field, among those of one portfolio."""
    meanings = {column: column.meaning for column in group if column.meaning}
    plainer = {
        m.family
        for m in meanings.values()
        if m.rank < Rank.LOOSE and m.field not in MEASURES
    }
    _drop(
        c
        for c, m in meanings.items()
        if m.rank == Rank.LOOSE and m.family in plainer and not _only_given(m, meanings)
    )
    if sum(m.family == "pnl" for m in meanings.values()) > 1:
        _drop(filter(_only_on_losing_days, group))
    risks = [
        column for column in group if column.meaning and column.meaning.family == "risk"
    ]
    if both := list(_both_tails(risks)) or list(_wrong_tail(risks, group)):
        yield from both
        group = [column for column in group if column not in both[0].columns]
    rivals = defaultdict(list)
    for column in group:
        if column.field:
            rivals[column.field].append(column)
    for field, claimants in rivals.items():
        if field in MEASURES:
            yield from _without_level(
                claimants, any(other.startswith(f"{field}_") for other in rivals)
            )
            continue

        def standing(column: Column) -> tuple[bool, bool, int]:
            outranked = (
                meanings[column].field == "portfolio"
                and squash(column.header) != "portfolio"
            )
            return not column.given, outranked, meanings[column].rank

        best = [
            column
            for column in claimants
            if standing(column) == min(map(standing, claimants))
        ]
        best.sort(
            key=lambda column: (meanings[column].loss, meanings[column].lower_tail)
        )
        _drop(column for column in claimants if column not in best)
        if mirrors := [other for other in best[1:] if _mirrors(best[0], other)]:
            _drop(mirrors)
        if len(best) - len(mirrors) > 1:
            yield Trouble(best, f"The columns {listed(best)} could each be {field}.")


def _only_given(meaning: Meaning, meanings: dict[Column, Meaning]) -> bool:
    """A column that the sender named displaces another of its own field, and no more."""
    return (
        all(
            c.given
            for c, m in meanings.items()
            if m.family == meaning.family and m.rank < Rank.LOOSE
        )
        and meaning.family == "risk"
    )


def _without_level(columns: Sequence[Column], has_levels: bool) -> Iterator[Trouble]:
    for column in columns:
        if column.meaning and column.meaning.doubt:
            yield Trouble(
                [column],
                f"The name {listed([column])} is ambiguous: {column.meaning.doubt}.",
            )
        elif not has_levels and column.meaning and column.meaning.rank < Rank.LOOSE:
            yield Trouble(
                [column],
                f"The column {listed([column])} has no confidence level from 50% to below 100%.",
            )
    _drop(columns)


def repeats(one: Column, other: Column, signs: Sequence[int] = (1, -1)) -> bool:
    """Whether `other` holds the same numbers, as far as the sample shows."""
    a, b = sample_numbers(one.sample), sample_numbers(other.sample)
    if a is None or b is None or not (np.abs(a) > 0).any():
        return False
    return any(
        np.allclose(a, sign * b, rtol=1e-9, atol=0, equal_nan=True) for sign in signs
    )


def _mirrors(one: Column, other: Column) -> bool:
    """A loss beside its P&L, or a lower quantile beside its VaR, says nothing new."""
    a, b = one.meaning, other.meaning
    if not (a and b and (a.loss, a.lower_tail) != (b.loss, b.lower_tail)) or one.given:
        return False
    return repeats(one, other, [-1] if a.loss != b.loss else [1, -1])


def _both_tails(risks: Sequence[Column]) -> Iterator[Trouble]:
    """Quantiles at 1% and at 95% with opposite signs are the two ends of one law, not two VaRs."""
    if (
        len(
            {
                column.meaning.lower_tail
                for column in risks
                if column.meaning and not column.given
            }
        )
        < 2
    ):
        return
    samples = (
        values[present(values)]
        for column in risks
        if (values := sample_numbers(column.sample)) is not None
    )
    if len({np.median(values) > 0 for values in samples if len(values)}) < 2:
        return
    if any(squash(column.header) in ("var99", "var975") for column in risks) and len(
        {column.field for column in risks}
    ) == len(risks):  # our own names are VaRs, whatever stands beside them
        _drop(c for c in risks if c.meaning and c.meaning.lower_tail)
        return
    message = "seem to be both tails of the forecast, and only one holds losses"
    yield Trouble(risks, f"The columns {listed(risks)} {message}.")


def _wrong_tail(risks: Sequence[Column], group: Sequence[Column]) -> Iterator[Trouble]:
    """The 99% quantile of a return, like the 1% quantile of a loss, is a gain."""
    losses = {
        column.meaning.loss
        for column in group
        if column.meaning and column.meaning.family == "pnl"
    }
    if found := [
        c
        for c in risks
        if c.meaning and c.meaning.quantile and losses == {c.meaning.lower_tail}
    ]:
        message = "may be the quantile on the side of gains, which is no VaR"
        yield Trouble(found, f"The name {listed(found)} is ambiguous: it {message}.")


def _only_on_losing_days(column: Column) -> bool:
    """Its empty cells are gains, not missing days, so it is no series of its own."""
    if column.given or not (column.meaning and column.meaning.loss):
        return False
    values = sample_numbers(column.sample)
    return (
        values is not None
        and len(values) >= 20
        and not (values < 0).any()
        and present(values).mean() < 0.8
    )
