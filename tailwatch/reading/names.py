"""Works out what a column's name means, from its units, its level and its words.

A name has a meaning only if every word in it is known. So "Stressed VaR 99" or "10-day
VaR 99" has none, and can never be taken for the daily figure. The spellings of each
scalar field come from the table in `tailwatch.days.fields`. The names of capital
figures are known only to `capital_meaning_of`, so they never bear on the other columns.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from functools import lru_cache

from tailwatch.days.fields import (
    CAPITAL_FIELDS,
    DAILY_FIELDS,
    MEASURES,
    PNL_FIELDS,
    SCALARS,
    risk_field,
)
from tailwatch.days.units import Units
from tailwatch.reading.levels import NUMBER, level_of

LONGEST_NAME = 200
CURRENCIES = (
    "USD EUR GBP JPY CHF CAD AUD NZD CNY HKD SGD INR KRW SEK NOK DKK PLN CZK HUF BRL "
    "MXN ZAR TRY"
)


class Rank(IntEnum):
    """How plainly a name states its field.

    A column is read only if no column of a lower rank could be the same thing.
    """

    PLAIN = 0  # "P&L", "VaR 99%"
    QUALIFIED = 1  # "P&L (000s)", "Actual loss"
    LOOSE = 2  # "Return", "Loss", "GARCH VaR 99"


class Family(Enum):
    """The kind of figure that a field holds."""

    PNL = auto()  # any of the P&Ls
    RISK = auto()  # a VaR or an ES, at any level
    PIT = auto()
    OTHER = auto()


@dataclass(frozen=True)
class Meaning:
    """What a column holds, as far as its name shows."""

    field: str  # a bare "var" or "es" if the name gives no usable level
    rank: Rank = Rank.PLAIN
    units: Units = Units()  # noqa: RUF009
    loss: bool = False  # a P&L that is sent with losses positive
    negative: bool = False  # a VaR, ES or capital figure that is sent below zero
    lower_tail: bool = False  # a level written as 1%, not 99%
    quantile: bool = False  # named as a quantile, which may be of either tail
    doubt: str = ""  # why the name has two meanings

    @property
    def family(self) -> Family:
        """Return the kind of figure that the field holds."""
        if self.field in PNL_FIELDS:
            return Family.PNL
        if self.field.split("_")[0] in MEASURES:
            return Family.RISK
        if self.field == "pit":
            return Family.PIT
        return Family.OTHER

    @property
    def is_figure(self) -> bool:
        """Return whether the column holds one of a day's values, unlike a date."""
        return self.field in SCALARS or self.family == Family.RISK


# Patterns for whole names, as `squash` leaves them.
_WHOLE_NAMES = {
    "date": (
        r"(cob|asof|business|trade|trading|report|reporting|valuation|value|pnl)?date"
        r"|(business|trading)day|cob|asof|closeofbusiness(date)?|datum|fecha"
    ),
    "portfolio": r"(sub)?(portfolio|(trading)?desk|book)(id|name|code)?",
    **{
        name: DAILY_FIELDS[name].headers
        for name in SCALARS
        if name not in CAPITAL_FIELDS
    },
}
# The words that pick out one of the P&Ls, such as "dirty".
_PNL_QUALIFIERS = {name: " ".join(DAILY_FIELDS[name].qualifiers) for name in PNL_FIELDS}
# The words that longer names are made of, by the role that each plays. The "of_" roles
# add nothing to the meaning, and may stand beside a P&L, a risk figure or either.
_WORDS_BY_ROLE = {
    "var": "valueatrisk var",
    "es": "conditionalvalueatrisk expectedshortfall conditionalvar cvar tvar etl es",
    "quantile": "quantile alpha",
    "profit": "profit pnl pl",
    "return": "returns return rets ret",
    "loss": "losses loss",
    "realised": "realized realised observed",
    **_PNL_QUALIFIERS,
    "of_either": "portfolio port daily total amount value data in of",
    "of_pnl": "net log simple",
    "of_risk": (
        "risk forecasted forecast predicted pred estimated estimate model regulatory "
        "confidence level at x historical hist hs fhs filtered simulation parametric "
        "normal norm gaussian student t egarch garch gjr ewma riskmetrics montecarlo "
        "mc evt rolling"
    ),
}
_ROLE_OF_WORD = {
    word: role for role, words in _WORDS_BY_ROLE.items() for word in words.split()
}
# Longer words come first, so that "losses" is not read as "loss" and "es".
_WORD = re.compile("|".join(sorted(_ROLE_OF_WORD, key=len, reverse=True)))
_RISK_ROLES = ({"var"}, {"es"}, {"quantile"})
# "Realised P&L" is one part of a P&L, but a realised return is the whole outcome.
_PNL_ROLES = (
    {"profit"},
    {"realised"},
    {"return"},
    {"return", "realised"},
    {"loss"},
    {"loss", "realised"},
)

_SCALES = {
    "thousands": r"0{3}'?s?|k|thousands?|tsd",
    "millions": r"m|mm|mn|mio|mln|mill?|millions?",
    "billions": r"bn|billions?|mrd",
    "bp": r"bps?|basis ?points",
}
_ANY_CURRENCY = CURRENCIES.lower().replace(" ", "|")
_ANY_SCALE = "|".join(_SCALES.values())
# One whole word: a currency with a scale before or after it, or a scale alone.
_UNIT = re.compile(
    rf"(?<![^\W_])(?:({_ANY_SCALE})?({_ANY_CURRENCY})({_ANY_SCALE})?|({_ANY_SCALE}))"
    r"(?![^\W_])"
)
_SYMBOLS = {"€": "EUR", "£": "GBP", "$": "USD"}
_ALIASES = {
    "us$": "usd ",
    "hk$": "hkd ",
    "teur": "keur",
    "euro": "eur",
    "euros": "eur",
    "rmb": "cny",
}
_ALIAS = re.compile(r"(?<![a-z])(?:(?:us|hk)\$|(?:teur|euros?|rmb)(?![a-z]))")
_PERCENT = re.compile(r"%|(?<![a-z])(?:pct|per ?cent)(?![a-z])")
_PNL = re.compile(
    r"(?:profit|gain)s?[ _]*(?:and|&|/)?[ _]*\(?loss(?:es)?"
    r"|(?<![a-z])p\s*(?:&|/|and)\s*l(?![a-z])"
    r"|p&l(?![a-z])"
)
_ONE_DAY = re.compile(r"(?<!\d)(?<!\d\.)(?:1|one)[ _-]?(?:day|d(?![a-z]))")
_TEN_DAYS = re.compile(r"(?<![\d.])(?:10|ten)[ _-]?(?:days?|d(?![a-z]))")
_LEVEL_OF_CAPITAL = re.compile(r"(?<![\d.])99(?![\d.]) ?%?")
_MENTION = re.compile(
    r"pnl|loss|profit|return|var(?!i)|valueatrisk|shortfall"
    r"|^(?:es|[hr]?t?pl|apl)\d*$|es\d\d"
)
# These are so short that they mention a figure only as words of their own.
_ABBREVIATIONS = frozenset(["es", "pl", "hpl", "apl", "rtpl"])


def _respelt(name: object) -> str:
    """Return a name in lower case, with one spelling of P&L and of each currency."""
    text = unicodedata.normalize("NFKC", str(name)[:LONGEST_NAME])
    text = text.casefold().replace("’", "'")
    text = _ALIAS.sub(lambda match: _ALIASES[match[0]], text)
    return _PNL.sub("pnl", text)


def _folded(name: object) -> str:
    """Return a name respelt, and without "1-day", the horizon of all that is tested."""
    return _ONE_DAY.sub(" ", _respelt(name))


def squash(name: object) -> str:
    """Return a name's letters and digits in lower case, with P&L spelt "pnl"."""
    return re.sub(r"[\W_]+", "", _folded(name))


def mentions_a_figure(name: str) -> bool:
    """Return whether a name speaks of P&L or risk at all, whatever else it says."""
    if _MENTION.search(squash(name)):
        return True
    words = re.findall(r"[a-z]+", _folded(name))
    return not _ABBREVIATIONS.isdisjoint(words)


def _scale_named(word: str) -> str:
    """Return the scale that a word such as "mn" stands for, or "" if none."""
    for scale, pattern in _SCALES.items():
        if re.fullmatch(pattern, word):
            return scale
    return ""


def _money_units(text: str) -> Units:
    """Return the first currency and the first scale that a folded text states."""
    units = Units()
    for before, currency, after, alone in _UNIT.findall(text):
        units |= Units(currency.upper(), _scale_named(before or after or alone))
    for symbol, currency in _SYMBOLS.items():
        if symbol in text:
            units |= Units(currency)
    return units


def _without_money(text: str) -> str:
    """Return a folded text without its words for currencies and scales."""
    return _UNIT.sub(" ", text)


def units_in(name: str, label: str | None = None) -> Units:
    """Return the units that a name states, leaving aside a desk's `label` in it."""
    if label:
        name = name.replace(label, " ", 1)
    text = _folded(name)
    units = _money_units(text)
    # A percent sign that belongs to a number is part of a confidence level.
    if _PERCENT.search(NUMBER.sub(" ", _without_money(text))):
        units |= Units(scale="percent")
    return units


def stated_units(name: object) -> Units | None:
    """Return the units of a text that holds nothing else, such as "(in EUR m)"."""
    units = units_in(str(name))
    if not units:
        return None
    rest = _PERCENT.sub("", _without_money(_folded(name)))
    if squash(rest) in ("", "in"):
        return units
    return None


@lru_cache(maxsize=16384)
def meaning_of(name: str) -> Meaning | None:
    """Return what a column of this name holds, or None if that is not known."""
    units = units_in(name)
    rank = Rank.QUALIFIED
    if units.scale in ("", "percent"):
        rank = Rank.PLAIN

    text = _without_money(_folded(name))
    has_numbers = bool(NUMBER.search(text))
    letters = squash(_PERCENT.sub(" ", NUMBER.sub(" ", text)))
    if not has_numbers:
        for field, pattern in _WHOLE_NAMES.items():
            if re.fullmatch(pattern, letters):
                return Meaning(field, rank, units)

    words = _WORD.findall(letters)
    if "".join(words) != letters:
        return None
    roles = {_ROLE_OF_WORD[word] for word in words} - {"of_either"}
    risk_roles = roles - {"of_risk"}
    if risk_roles in _RISK_ROLES:
        return _risk_meaning(risk_roles.pop(), text, words, rank, units)
    if has_numbers:
        return None
    return _pnl_meaning(roles - {"of_pnl"}, rank, units)


@lru_cache(maxsize=4096)
def capital_meaning_of(name: str) -> Meaning | None:
    """Return the capital figure that a column of this name holds, or None.

    The name may say ten days, and then 99% too. With any other horizon, or with a level
    alone, it may be a one-day figure.
    """
    text = _respelt(name)
    if _ONE_DAY.search(text):
        return None
    if _TEN_DAYS.search(text):
        text = _LEVEL_OF_CAPITAL.sub(" ", _TEN_DAYS.sub(" ", text))
    letters = squash(_without_money(text)).removesuffix("in")  # as in "(in EUR)"
    for field in CAPITAL_FIELDS:
        if re.fullmatch(DAILY_FIELDS[field].headers, letters):
            return Meaning(field, units=units_in(name))
    return None


def _risk_meaning(
    role: str, text: str, words: Sequence[str], rank: Rank, units: Units
) -> Meaning | None:
    """Return the meaning of a name whose `role` is "var", "es" or "quantile".

    `text` is the name with its numbers still in it, which give the level.
    """
    numbers = NUMBER.findall(text)
    is_quantile = role == "quantile"
    if is_quantile and not numbers:
        return None
    telling_words = [word for word in words if word != "at"]
    if is_quantile or len(telling_words) > 1:
        rank = Rank.LOOSE

    bracketed = bool(re.search(r"[(\[]\s*\d", text))
    level = level_of(numbers, bracketed=bracketed, surely_a_level=is_quantile)
    field = role
    if is_quantile:
        field = "var"
    if level.value:
        field = risk_field(field, level.value)
    return Meaning(
        field,
        rank,
        units,
        lower_tail=level.lower_tail,
        quantile=is_quantile,
        doubt=level.doubt,
    )


def _pnl_meaning(roles: set[str], rank: Rank, units: Units) -> Meaning | None:
    """Return the P&L that words in these roles name, or None if they name no one."""
    fields = roles & set(PNL_FIELDS)
    other_roles = roles - fields
    if len(fields) > 1 or other_roles not in _PNL_ROLES:
        return None
    if not fields:
        rank = Rank.LOOSE
    elif other_roles != {"profit"} or fields != {"pnl"}:
        rank = Rank.QUALIFIED
    field = min(fields, default="pnl")
    return Meaning(field, rank, units, loss="loss" in other_roles)


_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_EDGE = " \t_-–:.,;/|'\"()[]"
# Where a word starts: after punctuation, at a capital, or between letters and digits.
_BOUNDARY = re.compile(
    r"(?<=[\W_])(?=[^\W_])|(?<=[^\W_])(?=[A-Z])|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])"
)
# A figure is sought within so many words of either end of a name.
_MOST_WORDS_IN_A_FIGURE = 10
_ANY_QUALIFIER = "|".join(" ".join(_PNL_QUALIFIERS.values()).split())
# Words that make a column another figure, not the same figure of another desk.
_ANOTHER_FIGURE = re.compile(
    r"stress|limit|cumul|[mqy]td|\d[ _-]?d(ay)?(?![a-z])|week|month|annual|prev"
    rf"|(?<![a-z])lag|{_ANY_QUALIFIER}|theor|reali[sz]ed|breach|exce|violat"
)
# Labels that say whether a column is a forecast or an outcome. "return_pred" beside
# "var_pred" is a model's expected return, and not the P&L of a desk called "pred".
_ROLE = re.compile(r"pred(ict(ed|ion))?|forecast(ed)?|fcst|fit(ted)?|expected|hat|mean")


def names_another_figure(name: str) -> bool:
    """Return whether a name has a word such as "stressed", which is no desk's label."""
    if _ANOTHER_FIGURE.search(_folded(name)):
        return True
    return squash(name).startswith("svar")


def _take_out_units(name: str) -> tuple[str, str]:
    """Return a name without the brackets that hold only units, and those brackets."""

    def unless_units(match: re.Match[str]) -> str:
        if stated_units(match[0]):
            return ""
        return match[0]

    units = "".join(part for part in _BRACKETS.findall(name) if stated_units(part))
    rest = _BRACKETS.sub(unless_units, name[:LONGEST_NAME])
    return rest.strip(_EDGE), units


def _splits(name: str) -> list[tuple[str, str]]:
    """Return the ways to cut a name into (label, figure), with either part first."""
    cuts = [match.start() for match in _BOUNDARY.finditer(name)]
    splits = [(name[:cut], name[cut:]) for cut in cuts[-_MOST_WORDS_IN_A_FIGURE:]]
    for cut in cuts[:_MOST_WORDS_IN_A_FIGURE]:
        # A label at the end needs a letter, since a number there is the figure's level.
        if re.search(r"[^\W\d_]", name[cut:]):
            splits.append((name[cut:], name[:cut]))
    return splits


@lru_cache(maxsize=4096)
def labelled(name: str) -> tuple[tuple[str, Meaning], ...]:
    """Return the ways to read a name as a desk's label beside a figure.

    "FX VaR 99%" gives the label "FX" and the meaning of "VaR 99%". The longest label
    comes first.
    """
    name, units = _take_out_units(name)
    meanings = []
    for label, figure in _splits(name):
        label = label.strip(_EDGE)
        meaning = meaning_of(f"{figure} {units}")
        if not label or names_another_figure(label) or _ROLE.fullmatch(squash(label)):
            continue
        if meaning and meaning.is_figure:
            meanings.append((label, meaning))
    return tuple(sorted(meanings, key=lambda pair: -len(pair[0])))
