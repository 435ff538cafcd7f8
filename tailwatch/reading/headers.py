"""Which field a column's name stands for, and which row is the header."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from tailwatch.days.fields import MEASURES, is_level, risk_field

SEARCHED_ROWS = 100
MOST_COLUMNS = 256
CURRENCIES = "USD EUR GBP JPY CHF CAD AUD NZD CNY HKD SGD INR KRW SEK NOK DKK PLN CZK HUF BRL MXN ZAR TRY"

# Names as they are once case, spaces and punctuation are gone, and every spelling of P&L is "pnl".
NAMES = {
    "date": r"(cob|asof|business|trade|trading|report|reporting|valuation|value|pnl)?date"
    r"|(business|trading)day|cob|asof|closeofbusiness(date)?|datum|fecha",
    "portfolio": r"(sub)?(portfolio|(trading)?desk|book)(id|name|code)?",
    "pnl": r"(daily)?(hypothetical|hypo|hyp|clean|h)?pnl|pnl(hypothetical|hypo|clean)|hpl|hypothetical",
    "actual_pnl": r"(actual|act|dirty|a)pnl|pnlactual|apl|actual",
    "theoretical_pnl": r"((risk)?theoretical|theo|rt)pnl|pnl(risk)?theoretical|rtpl|(risk)?theoretical",
    "pit": r"pit(value)?s?|probabilityintegraltransform|pvalue",
    "volatility": r"(forecast)?(volatility|vol|sigma|stdev|stddev|standarddeviation)(forecast)?",
}
MEASURE_NAMES = {"var": "var|valueatrisk", "es": "es|cvar|tvar|etl|expectedshortfall|conditionalvar"}
_IDLE_WORDS = [*CURRENCIES.lower().split(), "1[ _-]?d(ay)?", "pct", "percent", r"at(?=[ _]\d)"]
_NOISE = rf"(?<![a-z0-9])({'|'.join(_IDLE_WORDS)})(?![a-z0-9])"


def squash(name: object) -> str:
    text = unicodedata.normalize("NFKC", str(name)[:200]).casefold()
    text = re.sub(
        r"profit\s*(and|&|/)\s*loss|(?<![a-z])p\s*(&|/|and)\s*l(?![a-z])|&l(?![a-z])", _as_pnl, text
    )
    text = re.sub(r"(?<=\d)[.,_p ](?=\d)", ".", re.sub(_NOISE, " ", text))
    return re.sub(r"(?<!\d)\.|\.(?!\d)|[^\w.]|_", "", text)


def _as_pnl(match: re.Match[str]) -> str:
    return "nl" if match[0] == "&l" else "pnl"  # the end of "HypoP&L"


def _level(digits: str) -> float:
    """99, 97.5, 975, 0.99 and 099 all mean what a person would take them to."""
    if "." in digits:
        return float(digits) / (1 if float(digits) < 1 else 100)
    return (
        float("0." + digits.removeprefix("0"))
        if digits.removeprefix("0")[:1] in ("8", "9") and len(digits) > 2
        else int(digits) / 100
    )


def field_of(name: object) -> str | None:
    """The field, or a bare "var" or "es" if the name gives no usable level, or None if it is unknown."""
    text = squash(name)
    for field, pattern in NAMES.items():
        if re.fullmatch(pattern, text):
            return field
    for measure, pattern in MEASURE_NAMES.items():
        number = r"([0-9]{1,12}(?:\.[0-9]{1,16})?)"
        if match := re.fullmatch(rf"(?:{pattern}){number}?|{number}(?:{pattern})", text):
            level = _level(match[1] or match[2] or "0")
            return risk_field(measure, level) if is_level(level) else measure
    return None


def find_header(rows: Iterable[Sequence[object]]) -> tuple[int, int]:
    """How many fields the likeliest header names, and its position. A header names the date.

    The search ends at a header's first row of data, which a later header must not turn into a title.
    """
    best, dates = (0, 0), None
    for position, row in zip(range(SEARCHED_ROWS), rows, strict=False):
        fields = {
            field_of(cell): place
            for place, cell in enumerate(row[:MOST_COLUMNS])
            if isinstance(cell, str) and re.search(r"[A-Za-z]{2}|&", cell)
        }
        known = fields.keys() - {None, *MEASURES}
        if "date" in known and len(known) > best[0]:
            best = (len(known), position)
            dates = fields["date"] if known - {"date", "portfolio"} else None
        elif dates is not None and dates < len(row) and re.search(r"\d\d", str(row[dates])[:80]):
            break
    return best


def currency_of(name: str) -> str | None:
    match = re.search(rf"(?<![A-Z])({CURRENCIES.replace(' ', '|')})(?![A-Z])", name[:200].upper())
    return match[1] if match else None
