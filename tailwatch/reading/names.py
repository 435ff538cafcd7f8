"""What a column's name means. A name is taken apart into its units, its level and its words.

It has a meaning only if every word is known. So "Stressed VaR 99" or "10-day VaR 99" has none, and can never
be taken for the daily figure.
"""

import re
import unicodedata
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from tailwatch.days.fields import MEASURES, PNL_FIELDS, risk_field
from tailwatch.days.units import Units
from tailwatch.reading.levels import NUMBER, level_of

LONGEST_NAME = 200
CURRENCIES = "USD EUR GBP JPY CHF CAD AUD NZD CNY HKD SGD INR KRW SEK NOK DKK PLN CZK HUF BRL MXN ZAR TRY"


class Rank(IntEnum):
    """A column is read only if no column of a lower rank could be the same thing."""

    PLAIN = 0  # "P&L", "VaR 99%"
    QUALIFIED = 1  # "P&L (000s)", "Actual loss"
    LOOSE = 2  # "Return", "Loss", "GARCH VaR 99"


@dataclass(frozen=True)
class Meaning:
    field: str  # a bare "var" or "es" if the name gives no usable level
    rank: Rank = Rank.PLAIN
    units: Units = Units()  # noqa: RUF009
    loss: bool = False  # a P&L that is sent with losses positive
    lower_tail: bool = False  # a level written as 1%, not 99%
    quantile: bool = False  # named as a quantile, which may be of either tail
    doubt: str = ""  # why the name has two meanings

    @property
    def family(self) -> str:
        """ "pnl", "risk", or the field itself."""
        return (
            "pnl"
            if self.field in PNL_FIELDS
            else "risk"
            if self.field.split("_")[0] in MEASURES
            else self.field
        )

    @property
    def is_figure(self) -> bool:
        return self.family in ("pnl", "risk", "pit", "volatility")


# Whole names, once case, spaces and punctuation are gone, and every spelling of P&L is "pnl".
_NAMES = {
    "date": r"(cob|asof|business|trade|trading|report|reporting|valuation|value|pnl)?date"
    r"|(business|trading)day|cob|asof|closeofbusiness(date)?|datum|fecha",
    "portfolio": r"(sub)?(portfolio|(trading)?desk|book)(id|name|code)?",
    "pnl": r"(daily)?(hypothetical|hypo|hyp|clean|h)?pnl|pnl(hypothetical|hypo|clean)|hpl|hypothetical",
    "actual_pnl": r"(actual|act|dirty|a)pnl|pnlactual|apl|actual",
    "theoretical_pnl": r"((risk)?theoretical|theo|rt)pnl|pnl(risk)?theoretical|rtpl|(risk)?theoretical",
    "pit": r"pit(value)?s?|probabilityintegraltransform|pvalue",
    "volatility": r"(forecast)?(volatility|vol|sigma|stdev|stddev|standarddeviation)(forecast)?",
}
# The words that longer names are made of, by the part that each plays.
_WORDS = {
    "var": "valueatrisk var",
    "es": "conditionalvalueatrisk expectedshortfall conditionalvar cvar tvar etl es",
    "quantile": "quantile alpha",
    "profit": "profit pnl pl",
    "return": "returns return rets ret",
    "loss": "losses loss",
    "realised": "realized realised observed",
    "pnl": "hypothetical hypo clean",
    "actual_pnl": "actual dirty",
    "theoretical_pnl": "risktheoretical theoretical",
    "of_either": "portfolio port daily total amount value data in of",
    "of_pnl": "net log simple",
    "of_risk": "risk forecasted forecast predicted pred estimated estimate model regulatory confidence "
    "level at x historical hist hs fhs filtered simulation parametric normal norm gaussian student t "
    "egarch garch gjr ewma riskmetrics montecarlo mc evt rolling",
}
_PART = {word: part for part, words in _WORDS.items() for word in words.split()}
_WORD = re.compile("|".join(sorted(_PART, key=len, reverse=True)))

_SCALES = {
    "thousands": r"0{3}'?s?|k|thousands?|tsd",
    "millions": r"m|mm|mn|mio|mln|mill?|millions?",
    "billions": r"bn|billions?|mrd",
    "bp": r"bps?|basis ?points",
}
_CODE, _SCALE = CURRENCIES.lower().replace(" ", "|"), "|".join(_SCALES.values())
_UNIT = re.compile(
    rf"(?<![^\W_])(?:({_SCALE})?({_CODE})({_SCALE})?|({_SCALE}))(?![^\W_])"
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
    r"(?:profit|gain)s?[ _]*(?:and|&|/)?[ _]*\(?loss(?:es)?|(?<![a-z])p\s*(?:&|/|and)\s*l(?![a-z])|"
    r"p&l(?![a-z])"
)
_ONE_DAY = re.compile(r"(?<!\d)(?<!\d\.)(?:1|one)[ _-]?(?:day|d(?![a-z]))")
_MENTION = re.compile(
    r"pnl|loss|profit|return|var(?!i)|valueatrisk|shortfall|^(?:es|[hr]?t?pl|apl)\d*$|es\d\d"
)


def _folded(name: object) -> str:
    text = (
        unicodedata.normalize("NFKC", str(name)[:LONGEST_NAME])
        .casefold()
        .replace("’", "'")
    )
    text = _ALIAS.sub(lambda match: _ALIASES[match[0]], text)
    return _ONE_DAY.sub(" ", _PNL.sub("pnl", text))


def squash(name: object) -> str:
    return re.sub(r"[\W_]+", "", _folded(name))


def mentions_a_figure(name: str) -> bool:
    """Whether the name speaks of P&L or risk at all, whatever else it says."""
    words = re.findall(r"[a-z]+", _folded(name))
    return bool(_MENTION.search(squash(name))) or not {
        "es",
        "pl",
        "hpl",
        "apl",
        "rtpl",
    }.isdisjoint(words)


def _money(text: str) -> tuple[str, Units]:
    """The text without its currency and scale, and those."""
    units = Units()
    for before, code, after, alone in _UNIT.findall(text):
        word = before or after or alone
        scale = next(
            (name for name, pattern in _SCALES.items() if re.fullmatch(pattern, word)),
            "",
        )
        units |= Units(code.upper(), scale)
    units |= Units(
        next((code for symbol, code in _SYMBOLS.items() if symbol in text), "")
    )
    return _UNIT.sub(" ", text), units


def units_in(name: str, label: str | None = None) -> Units:
    """The units that any name states, leaving aside a desk's label."""
    text, units = _money(_folded(name.replace(label, " ", 1) if label else name))
    return units | Units(scale="percent" * bool(_PERCENT.search(NUMBER.sub(" ", text))))


def stated_units(name: object) -> Units | None:
    """The units of a text that holds nothing else, such as "(in EUR m)"."""
    rest, units = _money(_folded(name))[0], units_in(str(name))
    return units if units and squash(_PERCENT.sub("", rest)) in ("", "in") else None


@lru_cache(maxsize=16384)
def meaning_of(name: str) -> Meaning | None:
    text, units = _money(_folded(name))[0], units_in(name)
    numbers, bracketed = NUMBER.findall(text), bool(re.search(r"[(\[]\s*\d", text))
    text = NUMBER.sub(" ", text)
    text, rank = (
        squash(_PERCENT.sub(" ", text)),
        Rank.QUALIFIED if units.scale not in ("", "percent") else Rank.PLAIN,
    )
    for field, pattern in _NAMES.items():
        if not numbers and re.fullmatch(pattern, text):
            return Meaning(field, rank, units)
    words = _WORD.findall(text)
    if "".join(words) != text:
        return None
    parts = {_PART[word] for word in words} - {"of_either"}
    if len(measures := parts - {"of_risk"}) == 1 and (measure := min(measures)) in (
        *MEASURES,
        "quantile",
    ):
        if measure == "quantile" and not numbers:
            return None
        rank = (
            Rank.LOOSE
            if len([word for word in words if word != "at"]) > 1
            or measure == "quantile"
            else rank
        )
        level = level_of(numbers, bracketed, surely_a_level=measure == "quantile")
        quantile, measure = measure == "quantile", measure.replace("quantile", "var")
        field = risk_field(measure, level.value) if level.value else measure
        return Meaning(
            field,
            rank,
            units,
            lower_tail=level.lower_tail,
            quantile=quantile,
            doubt=level.doubt,
        )
    return None if numbers else _pnl_meaning(parts - {"of_pnl"}, rank, units)


def _pnl_meaning(parts: set[str], rank: Rank, units: Units) -> Meaning | None:
    series = parts & set(PNL_FIELDS)
    core = parts - series
    # "Realised P&L" is one part of a P&L, but a realised return is the whole outcome.
    if len(series) > 1 or core not in (
        {"profit"},
        {"realised"},
        *({c, *r} for c in ("return", "loss") for r in ((), ("realised",))),
    ):
        return None
    if not series:
        rank = Rank.LOOSE
    elif core != {"profit"} or series != {"pnl"}:
        rank = Rank.QUALIFIED
    return Meaning(min(series, default="pnl"), rank, units, loss="loss" in core)


_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_EDGE = " \t_-–:.,;/|'\"()[]"
_BOUNDARY = re.compile(
    r"(?<=[\W_])(?=[^\W_])|(?<=[^\W_])(?=[A-Z])|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])"
)
# Words that make a column another figure, not the same figure of another desk.
_NO_DESK = re.compile(
    r"stress|limit|cumul|[mqy]td|\d[ _-]?d(ay)?(?![a-z])|week|month|annual|prev|(?<![a-z])lag"
    r"|hypo|clean|dirty|actual|theor|reali[sz]ed|breach|exce|violat"
)


def names_another_figure(name: str) -> bool:
    return bool(_NO_DESK.search(_folded(name))) or squash(name).startswith("svar")


@lru_cache(maxsize=4096)
def labelled(name: str) -> tuple[tuple[str, Meaning], ...]:
    """The ways to read a name as a desk's label beside a figure, as in "FX VaR 99%". Longest label first."""
    units = "".join(part for part in _BRACKETS.findall(name) if stated_units(part))
    name = _BRACKETS.sub(
        lambda match: "" if stated_units(match[0]) else match[0], name[:LONGEST_NAME]
    ).strip(_EDGE)
    cuts, found = [match.start() for match in _BOUNDARY.finditer(name)], []
    splits = [(name[:cut], name[cut:]) for cut in cuts[-10:]]
    splits += [
        (name[cut:], name[:cut])
        for cut in cuts[:10]
        if re.search(r"[^\W\d_]", name[cut:])
    ]
    for label, figure in splits:
        meaning, label = meaning_of(f"{figure} {units}"), label.strip(_EDGE)
        if label and meaning and meaning.is_figure and not names_another_figure(label):
            found.append((label, meaning))
    return tuple(sorted(found, key=lambda pair: -len(pair[0])))
