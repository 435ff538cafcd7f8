"""What a name suggests, even if some of its words are unknown.

The reader's own `names` accepts a name only if it knows every word. A hint is weaker,
so it leads only to a proposal. A name that gives none leaves the point to other
evidence, or to a question.
"""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum

from tailwatch.reading.levels import NUMBER, Level, WrittenNumber, level_of
from tailwatch.reading.names import LONGEST_NAME, meaning_of, squash


class Sign(Enum):
    """What a positive number in a P&L's column is. The value turns it into profit."""

    PROFIT = 1
    LOSS = -1


# A span of so many days is likelier a model's lookback than the forecast's horizon.
_SHORTEST_LOOKBACK = 20
_SPAN = re.compile(r"(?<![\d.])(\d+)[ _-]?(?:d|days?)(?![a-z])")
_HORIZON = re.compile(r"(?<![a-z])(?:h|horizon)[ _=]?(\d{1,2})(?![\d.])")
_WORD = re.compile(r"C?VaR|PnL|[A-Z]{2,}(?![a-z])|[^\W\d_][^\W\d_A-Z]*|\d+")
_VAR = re.compile(r"var|valueatrisk|quantiles?|q|risk|risiko|risque|riesgo|ris[ck]o")
_ES = re.compile(r"es|[cta]var|etl|cte|shortfall")
_ANOTHER_FIGURE = re.compile(
    r"stress.*|limit.*|cum.*|[mqy]td|week.*|month.*|annual.*|prev|previous|lag.*|svar"
    r"|breach.*|exce[esp].*|violat.*|hits?|extra|diff.*|err(or)?|resid.*|capital|ratio"
    r"|abs|squared|vol|volatility|sigma|variance|std|sd|price|close|marginal|component"
)
_FORECAST = re.compile(r"fit(ted)?|pred.*|forecast.*|mean|mu|expected|hat|drift")
# Parts of words.
_LOSS = re.compile(
    r"loss|verlust|verlies|perte|perdid|perdit|perda|strat[ay]\b|ztrat|forlust|tappio"
    r"|zarar|kerugian|убыт|потер|损失|損失|亏损|손실"
)
_PROFIT = re.compile(
    r"pnl|profit|\bgain|\bh?pl\b|gewinn|\bguv\b|ganancia|lucro|winst|zysk|прибыл"
    r"|损益|損益|盈亏|손익"
)
_RETURN = re.compile(
    r"return|\b(?:log)?rets?\b|rendit|rendem|rendim|retorno|rentab|zwrot|avkast|getiri"
    r"|доходн|收益|수익"
)
_NEGATED = re.compile(r"^\s*-|\b(?:neg|minus)")
_LEVEL_WORD = r"conf[a-z]*|konf[a-z]*|level|niveau|nivel|alpha|alfa|quantil[a-z]*|tau"
_LEVEL_COLUMN = re.compile(rf"{_LEVEL_WORD}|livello|signif|prob|coverage|^(?:p|q|cl)$")
# A level in free text: beside a word that says so, or with a percent sign.
_A_LEVEL = r"9\d(?:[._,p]?\d)?|0[._,p]?(?:0\d\d?|9\d\d?)"
_LEVEL_IN_TEXT = re.compile(
    rf"(?<![a-z])(?:var|{_LEVEL_WORD}|cl|q)[ _=(-]?({_A_LEVEL})(?![\d]|[-_]\d\d[-_])"
    rf"|(?<![\d.])({_A_LEVEL})[ _-]?var(?![a-z])"
    r"|(?<![\d.,])(\d\d?(?:[.,]\d)?[ _]?(?:%|pct))"
)
_BARE_LEVELS = {"95": 0.95, "975": 0.975, "99": 0.99}
USUAL_LEVELS = (0.99, 0.975, 0.95, 0.9)
_CREDIBLE_LEVELS = (*USUAL_LEVELS, 0.98, 0.995, 0.999)


@dataclass(frozen=True)
class Hints:
    """What one column's name suggests."""

    measure: str | None  # "var" or "es"
    level: Level
    sign: Sign | None
    is_another_figure: bool  # such as a limit, or a VaR for ten days
    is_forecast: bool  # so it is no outcome
    lookback: int | None  # in days


def hints_in(header: str) -> Hints:
    """Return what a column's header suggests."""
    name = header[:LONGEST_NAME]
    words = [_plain(word) for word in words_of(name)]
    text = name.casefold()
    days = max(map(int, _SPAN.findall(text)), default=1)
    horizon = max(map(int, _HORIZON.findall(text)), default=1)
    lookback = None
    if days >= _SHORTEST_LOOKBACK:
        lookback = days
    is_longer = horizon > 1 or (days > 1 and lookback is None)
    return Hints(
        measure=_measure(words, name),
        level=_level(_HORIZON.sub(" ", _SPAN.sub(" ", text))),
        sign=_sign(words, name),
        is_another_figure=is_longer or any(map(_ANOTHER_FIGURE.fullmatch, words)),
        is_forecast=any(map(_FORECAST.fullmatch, words)),
        lookback=lookback,
    )


def words_of(name: str) -> list[str]:
    """Return a name's words and numbers, even if it is in camel case."""
    return _WORD.findall(name)


def is_measure_word(word: str) -> bool:
    """Return whether a word only says that its column is a P&L, a VaR or an ES."""
    plain = _plain(word)
    if _VAR.fullmatch(plain) or _ES.fullmatch(plain):
        return True
    return any(pattern.match(plain) for pattern in (_PROFIT, _RETURN, _LOSS))


def _plain(word: str) -> str:
    """Return a word in lower case, and without accents."""
    parts = unicodedata.normalize("NFKD", word.casefold())
    bare = "".join(part for part in parts if not unicodedata.combining(part))
    return unicodedata.normalize("NFC", bare)


def _measure(words: list[str], name: str) -> str | None:
    squashed = squash(name)
    if any(map(_ES.fullmatch, words)) or "conditionalva" in squashed:
        return "es"
    if any(map(_VAR.fullmatch, words)) or re.search("valueatrisk|var(?!i)", squashed):
        return "var"
    return None


def _sign(words: list[str], name: str) -> Sign | None:
    """Return the sign that a name states.

    A word for loss counts only if the rest of the name is understood. It is half of
    "profit and loss" in many languages, as in "Kar/Zarar".
    """
    text = " ".join(words)
    if _NEGATED.search(f"{name[:1]} {text}"):
        return None
    if _PROFIT.search(text) or "pnl" in squash(name):
        return Sign.PROFIT
    if _LOSS.search(text):
        in_english = " ".join("loss" if _LOSS.search(word) else word for word in words)
        meaning = meaning_of(in_english)
        if meaning and meaning.loss:
            return Sign.LOSS
        return None
    if _RETURN.search(text):
        return Sign.PROFIT
    meaning = meaning_of(name)
    if meaning and meaning.field.endswith("pnl"):
        return Sign.PROFIT  # as the reader itself takes it
    return None


def _level(text: str) -> Level:
    """Return the one level among a name's numbers, if there is just one.

    The numbers are tried as they are written, and then in their parts, since
    "99_500" is a level and a window. A bare 1 or 5 could be anything, so it is none.
    """
    numbers = [WrittenNumber(*parts) for parts in NUMBER.findall(text)]
    parts = [
        WrittenNumber(digits)
        for number in numbers
        if number.mark != "."
        for digits in (number.whole, number.fraction)
        if digits
    ]
    for attempt in (numbers, parts):
        levels = [level_of([number], bracketed="(" in text) for number in attempt]
        credible = {level for level in levels if is_credible(level.value)}
        if len(credible) == 1:
            return credible.pop()
    return Level()


def is_credible(level: float | None) -> bool:
    """Return whether a level is one that people use, and so no other number."""
    return level is not None and round(level, 6) in _CREDIBLE_LEVELS


def names_levels(header: str) -> bool:
    """Return whether a header says that its column holds confidence levels."""
    return bool(_LEVEL_COLUMN.search(_plain(header[:LONGEST_NAME]).strip()))


def levels_in(texts: Iterable[str]) -> set[float]:
    """Return the confidence levels that a file's name or a title states."""
    levels = set()
    for text in texts:
        for match in _LEVEL_IN_TEXT.finditer(text[:LONGEST_NAME].casefold()):
            number = match[match.lastindex or 0]
            level = level_of(NUMBER.findall(number), surely_a_level=True).value
            if level and is_credible(level):
                levels.add(round(level, 6))
        levels |= _bare_levels_in(text)
    return levels


def _bare_levels_in(text: str) -> set[float]:
    """Return the levels that stand alone beside "VaR", as in var_test_95.csv."""
    words = re.split(r"[\s_.-]+", text[:LONGEST_NAME].casefold())
    if "var" not in words:
        return set()
    return {_BARE_LEVELS[word] for word in words if word in _BARE_LEVELS}


def labels_of(headers: list[str]) -> list[str]:
    """Return the words that tell each header from the rest, such as "FX" or "hs 250".

    Levels and the words for measures are left out, so that one model's VaR and ES
    have the same label. A label may be empty.
    """
    own_words = []
    for header in headers:
        name = re.sub(r"(?i)p\s*&\s*l|value.?at.?risk|expected.?shortfall", " ", header)
        name = NUMBER.sub(_unless_a_level, name[:LONGEST_NAME])
        own_words.append([word for word in words_of(name) if not is_measure_word(word)])
    shared = set.intersection(*map(set, own_words))
    return [
        " ".join(word for word in words if word not in shared)[:60].strip()
        for words in own_words
    ]


def _unless_a_level(number: re.Match[str]) -> str:
    """Return a match of NUMBER without whichever of its parts is a level."""
    if is_credible(level_of(NUMBER.findall(number[0])).value):
        return " "
    parts = re.findall(r"\d+", number[0])
    return " ".join(["", *(part for part in parts if not _level(part).value), ""])
