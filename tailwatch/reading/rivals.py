"""Chooses between the columns of one portfolio that claim the same field.

A column that loses is left unread. Where no rule picks a winner, there is a trouble.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from backtests.series import present
from tailwatch.days.fields import MEASURES
from tailwatch.reading.evidence import repeats
from tailwatch.reading.grid import Column, listed, meanings_of
from tailwatch.reading.names import Family, Meaning, Rank, squash
from tailwatch.reading.numbers import sample_numbers
from tailwatch.reading.troubles import Trouble


class _Claim(NamedTuple):
    """How weak a column's claim to its field is. The least claim wins."""

    is_not_given: bool
    is_other_word_for_portfolio: bool  # "Desk" or "Book" yields to "Portfolio"
    rank: Rank


def settle_rivals(group: Sequence[Column]) -> list[Trouble]:
    """Leave one column for each field of a portfolio, and return what is in doubt."""
    meanings = meanings_of(group)
    _drop(_loosely_named(meanings))
    if sum(meaning.family == Family.PNL for meaning in meanings.values()) > 1:
        _drop(filter(_is_only_on_losing_days, group))

    troubles = []
    risks = [column for column in group if column.family == Family.RISK]
    tail_trouble = _settle_both_tails(risks) or _wrong_tail(risks, group)
    if tail_trouble:
        troubles.append(tail_trouble)
        group = [column for column in group if column not in tail_trouble.columns]

    by_field: dict[str, dict[Column, Meaning]] = defaultdict(dict)
    for column, meaning in meanings_of(group).items():
        by_field[meaning.field][column] = meaning
    for field, claimants in by_field.items():
        if field in MEASURES:
            has_levels = any(other.startswith(f"{field}_") for other in by_field)
            troubles += _missing_levels(claimants, others_have_levels=has_levels)
            _drop(claimants)
        else:
            troubles += _settle_field(field, claimants)
    return troubles


def _drop(columns: Iterable[Column]) -> None:
    """Leave the columns unread."""
    for column in columns:
        column.meaning = None


def _loosely_named(meanings: Mapping[Column, Meaning]) -> list[Column]:
    """Return the loosely named columns that a plainer one of their family displaces.

    A VaR or ES that the sender named displaces another of its own field, and no more.
    """
    plain_families = set()
    has_plain_risk_by_name = False
    for column, meaning in meanings.items():
        if meaning.rank == Rank.LOOSE:
            continue
        if meaning.field not in MEASURES:
            plain_families.add(meaning.family)
        if meaning.family == Family.RISK and not column.given:
            has_plain_risk_by_name = True
    if not has_plain_risk_by_name:
        plain_families.discard(Family.RISK)
    return [
        column
        for column, meaning in meanings.items()
        if meaning.rank == Rank.LOOSE and meaning.family in plain_families
    ]


def _is_only_on_losing_days(column: Column) -> bool:
    """Return whether a column of losses is filled in only where there was a loss.

    Its empty cells are gains, not missing days, so it is no series of its own.
    """
    if column.given or not (column.meaning and column.meaning.loss):
        return False
    values = sample_numbers(column.sample)
    if values is None or len(values) < 20 or (values < 0).any():
        return False
    return bool(present(values).mean() < 0.8)


def _settle_both_tails(risks: Sequence[Column]) -> Trouble | None:
    """Return a trouble if the columns are the two ends of one distribution.

    Quantiles at 1% and at 95% with opposite signs are such, and not two VaRs. Our own
    names are VaRs whatever stands beside them, so there the lower tail is dropped.
    """
    meanings = meanings_of(risks)
    tails = {
        meaning.lower_tail for column, meaning in meanings.items() if not column.given
    }
    if len(tails) < 2 or not _have_opposite_signs(risks):
        return None
    has_our_name = any(squash(column.header) in ("var99", "var975") for column in risks)
    fields_differ = len({column.field for column in risks}) == len(risks)
    if has_our_name and fields_differ:
        _drop(column for column, meaning in meanings.items() if meaning.lower_tail)
        return None
    message = (
        f"The columns {listed(risks)} seem to be both tails of the forecast, "
        "and only one holds losses."
    )
    return Trouble(risks, message)


def _have_opposite_signs(columns: Sequence[Column]) -> bool:
    """Return whether some of the columns have a positive median, and some do not."""
    signs = set()
    for column in columns:
        values = sample_numbers(column.sample)
        if values is not None and present(values).any():
            signs.add(np.median(values[present(values)]) > 0)
    return len(signs) == 2


def _wrong_tail(risks: Sequence[Column], group: Sequence[Column]) -> Trouble | None:
    """Return a trouble if a quantile may be on the side of gains.

    The 99% quantile of a return, like the 1% quantile of a loss, is a gain.
    """
    pnls_are_losses = {
        meaning.loss
        for meaning in meanings_of(group).values()
        if meaning.family == Family.PNL
    }
    gains = [
        column
        for column, meaning in meanings_of(risks).items()
        if meaning.quantile and pnls_are_losses == {meaning.lower_tail}
    ]
    if not gains:
        return None
    message = (
        f"The name {listed(gains)} is ambiguous: "
        "it may be the quantile on the side of gains, which is no VaR."
    )
    return Trouble(gains, message)


def _missing_levels(
    claimants: Mapping[Column, Meaning], *, others_have_levels: bool
) -> list[Trouble]:
    """Return the troubles of columns that are named as a VaR or ES with no level."""
    troubles = []
    for column, meaning in claimants.items():
        name = listed([column])
        if meaning.doubt:
            message = f"The name {name} is ambiguous: {meaning.doubt}."
            troubles.append(Trouble([column], message))
        elif not others_have_levels and meaning.rank < Rank.LOOSE:
            message = (
                f"The column {name} has no confidence level from 50% to below 100%."
            )
            troubles.append(Trouble([column], message))
    return troubles


def _settle_field(field: str, claimants: Mapping[Column, Meaning]) -> list[Trouble]:
    """Drop all but the best claimants of a field. Return a trouble if several tie."""
    claims = {column: _claim(column, meaning) for column, meaning in claimants.items()}
    best_claim = min(claims.values())
    best = [column for column in claimants if claims[column] == best_claim]
    _drop(column for column in claimants if claims[column] != best_claim)

    # A P&L comes before its loss, and a VaR before its lower quantile.
    best.sort(key=lambda column: (claimants[column].loss, claimants[column].lower_tail))
    mirrors = [other for other in best[1:] if _is_mirrored(best[0], other)]
    _drop(mirrors)
    if len(best) - len(mirrors) > 1:
        return [Trouble(best, f"The columns {listed(best)} could each be {field}.")]
    return []


def _claim(column: Column, meaning: Meaning) -> _Claim:
    is_other_word = (
        meaning.field == "portfolio" and squash(column.header) != "portfolio"
    )
    return _Claim(not column.given, is_other_word, meaning.rank)


def _is_mirrored(one: Column, other: Column) -> bool:
    """Return whether `other` is a P&L's loss, or a VaR's lower quantile, over again."""
    if one.given or one.meaning is None or other.meaning is None:
        return False
    if one.meaning.loss != other.meaning.loss:
        return repeats(one, other, signs=[-1])
    if one.meaning.lower_tail != other.meaning.lower_tail:
        return repeats(one, other)
    return False
