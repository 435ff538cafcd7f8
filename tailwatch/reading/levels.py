"""The confidence level in a column's name. Digits that could also be a horizon or a window settle nothing."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from tailwatch.days.fields import is_level

# The whole part, the mark and the fraction, and a percent sign.
NUMBER = re.compile(
    r"(\d+|(?<![\w.)])(?=\.\d))(?:([.,_p ])(\d+))?[ _]?(%|pct|per ?cent)?"
)
_DECIMALS_OF_A_LEVEL = re.compile(
    r"0|00|[2-46-9]|[27]5|9[05-9]|[13]25|[38]75|625|99\d|\d{3,}[1-9]"
)


class Level(NamedTuple):
    value: float | None = None
    lower_tail: bool = False
    doubt: str = ""


def _either(first: str, second: str) -> Level:
    return Level(
        doubt=f"its numbers could be one level, {first}.{second}%, or a level with a horizon or window"
    )


def _is_fraction(whole: str, mark: str, fraction: str, bracketed: bool) -> bool:
    if mark in (".", "p") or whole == "0":
        return True
    if fraction in ("5", "50"):
        return whole in ("2", "62", "87", "92", "97") or (
            whole in ("96", "98", "99") and not (bracketed and mark == ",")
        )
    return (
        90 <= int(whole) < 100
        and not (bracketed and mark == ",")
        and bool(_DECIMALS_OF_A_LEVEL.fullmatch(fraction))
    )


def level_of(
    numbers: Sequence[tuple[str, str, str, str]],
    bracketed: bool = False,
    *,
    surely_a_level: bool = False,
) -> Level:
    """From the matches of NUMBER. 99, 97.5, 975, 0.99 and 1% mean what a person would take them to."""
    if len(numbers) != 1:
        return Level(doubt="it holds more than one number" if numbers else "")
    whole, mark, fraction, percent = numbers[0]
    if (
        not fraction
        and len(digits := whole.removeprefix("0")) > 1
        and digits[0] in "89"
    ):
        whole, mark, fraction = digits[:2], "_", digits[2:]
    elif not fraction and whole in ("01", "025", "05"):
        whole, mark, fraction = "0", ".", whole
    elif not fraction and len(whole) > 2:
        return Level()
    whole = whole or "0"
    is_one_number = (
        percent and mark == "," and (int(whole) >= 50 or float(fraction) < 90)
    )  # not "1,99%"
    if (
        fraction
        and not is_one_number
        and not _is_fraction(whole, mark, fraction, bracketed)
    ):
        return _either(whole, fraction)
    number = float(f"{whole}.{fraction or 0}")
    level = number if number < 1 and (not percent or number >= 0.9) else number / 100
    if is_level(level):
        return Level(level)
    is_written_as_a_level = (
        percent or fraction or surely_a_level
    )  # "VaR 1" and "VaR 10" may be horizons
    return (
        Level(1 - level, True)
        if is_written_as_a_level and 0 < level <= 0.1 and is_level(1 - level)
        else Level()
    )
