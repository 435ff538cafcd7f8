"""Reads the confidence level in a column's name.

Digits that could also be a horizon or a window, as in "VaR_99_10", settle nothing.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from tailwatch.days.fields import is_level

# A number in a name: "99", "97.5%", "97_5", "97p5", ".99", "99 per cent". Its groups
# are those of `WrittenNumber`.
NUMBER = re.compile(
    r"(\d+|(?<![\w.)])(?=\.\d))"  # the whole part, which is empty in ".99"
    r"(?:([.,_p ])(\d+))?"  # the mark and the fraction
    r"[ _]?(%|pct|per ?cent)?"  # the percent sign
)
# Digits that are likelier the decimals of a level than a horizon or a window: the "9"
# of "99_9" or the "75" of "99_75", but not the "1", "10" or "250" of "99_250".
_DECIMALS_OF_A_LEVEL = re.compile(
    r"0|00|[2-46-9]|[27]5|9[05-9]|[13]25|[38]75|625|99\d|\d{3,}[1-9]"
)


class WrittenNumber(NamedTuple):
    """The parts of a match of NUMBER: "97", ".", "5" and "%" for "97.5%"."""

    whole: str
    mark: str = ""
    fraction: str = ""
    percent: str = ""


class Level(NamedTuple):
    """What the numbers in a name say about its confidence level."""

    value: float | None = None  # such as 0.99, or None if they give no level
    lower_tail: bool = False  # it was written as 1%, not 99%
    doubt: str = ""  # why the numbers have two meanings


def level_of(
    numbers: Sequence[tuple[str, str, str, str]],
    bracketed: bool = False,
    *,
    surely_a_level: bool = False,
) -> Level:
    """Return the level that a name gives, from the matches of NUMBER in that name.

    99, 97.5, 975, 0.99 and 1% mean what a person would take them to. `bracketed` says
    that the numbers stand in brackets, where a comma may part two arguments, as in
    "VaR(99,5)". `surely_a_level` says that a bare 1 or 5 cannot be a horizon.
    """
    if not numbers:
        return Level()
    if len(numbers) > 1:
        return Level(doubt="it holds more than one number")
    written = _with_implied_mark(WrittenNumber(*numbers[0]))
    if written is None:
        return Level()
    if written.fraction and not _is_one_number(written, bracketed=bracketed):
        return Level(
            doubt=f"its numbers could be one level, {written.whole}."
            f"{written.fraction}%, or a level with a horizon or window"
        )

    number = float(f"{written.whole}.{written.fraction or 0}")
    # "0.99%" is a slip for 0.99, but "0.5%" means what it says.
    if number < 1 and (not written.percent or number >= 0.9):
        level = number
    else:
        level = number / 100
    if is_level(level):
        return Level(level)
    # "VaR 1" and "VaR 10" may be horizons.
    is_written_as_a_level = written.percent or written.fraction or surely_a_level
    if is_written_as_a_level and 0 < level <= 0.1 and is_level(1 - level):
        return Level(1 - level, lower_tail=True)
    return Level()


def _with_implied_mark(written: WrittenNumber) -> WrittenNumber | None:
    """Put in a decimal mark that was left out: "975" is 97.5, and "01" is 0.01.

    Return None for any other long run of digits, such as the window "250".
    """
    if written.fraction:
        return written._replace(whole=written.whole or "0")
    digits = written.whole.removeprefix("0")
    if len(digits) > 1 and digits[0] in "89":
        return WrittenNumber(digits[:2], "_", digits[2:], written.percent)
    if written.whole in ("01", "025", "05"):
        return WrittenNumber("0", ".", written.whole, written.percent)
    if len(written.whole) > 2:
        return None
    return written._replace(whole=written.whole or "0")


def _is_one_number(written: WrittenNumber, *, bracketed: bool) -> bool:
    """Return whether the digits after the mark are decimals, and no second number."""
    whole, mark, fraction, percent = written
    # "97,5%" is one number, but "1,99%" is a horizon and a level.
    if percent and mark == "," and (int(whole) >= 50 or float(fraction) < 90):
        return True
    if mark in (".", "p") or whole == "0":
        return True
    may_be_arguments = bracketed and mark == ","
    if fraction in ("5", "50"):
        # Nobody uses these as levels without their half.
        if whole in ("2", "62", "87", "92", "97"):
            return True
        return whole in ("96", "98", "99") and not may_be_arguments
    return (
        90 <= int(whole) < 100
        and not may_be_arguments
        and bool(_DECIMALS_OF_A_LEVEL.fullmatch(fraction))
    )
