"""JSON, and our own form of it, `observations`, in which `true` is no number and 0 is no date."""

import json
import re
from collections import Counter
from datetime import date
from functools import lru_cache
from typing import Any

from tailwatch.days.fields import MEASURES, SCALARS, Values, is_level, risk_field
from tailwatch.problems import Invalid, TooLarge, shown
from tailwatch.reading.faults import Faults
from tailwatch.reading.limits import Limits, too_many_rows, too_many_values
from tailwatch.reading.records import Record, as_float

SHAPE = 'A JSON submission looks like {"observations": [{"date": "2024-12-31", "pnl": -1.5}]}.'
_BETWEEN_LINES = r"[\r\n]\s*"
FIELDS = ", ".join(("portfolio", "date", *SCALARS, *MEASURES))


def parse_json(text: str, limits: Limits) -> object:
    """One document, or a list of those on its lines."""
    # An observation is three objects at most, and parsing millions of empty ones would take gigabytes.
    if text.count("{") + text.count("[") > 3 * limits.max_submission_rows + 10_000:
        limit = f"{limits.max_submission_rows:,} rows (TAILWATCH_MAX_SUBMISSION_ROWS)"
        raise TooLarge(
            f"The JSON is nested too deeply, or is past the limit of {limit}."
        )
    if text.count(":") > limits.max_submission_values + 4 * limits.max_submission_rows:
        raise too_many_values(limits)
    one_a_line = re.match(r"\s*\{.*\}[ \t\r]*\n\s*\{", text[:65_536])
    try:
        whole = f"[{re.sub(_BETWEEN_LINES, ',', text.strip())}]" if one_a_line else text
        return json.loads(whole, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise Invalid(f"The JSON is nested too deeply. {SHAPE}") from None
    except ValueError as error:
        raise Invalid(f"The JSON cannot be read: {shown(error, 200)}.") from None


def read_observations(
    document: dict[str, Any], limits: Limits, faults: Faults
) -> list[Record]:
    if not isinstance(document["observations"], list):
        raise Invalid(SHAPE)
    if len(document["observations"]) > limits.max_submission_rows:
        raise too_many_rows(limits)
    for name in document.keys() - {"observations"}:
        faults.add(
            None,
            name,
            None,
            "This field is unknown.",
            "Options such as portfolio go in the query string.",
        )
    return [
        _record(row, item, faults)
        for row, item in enumerate(document["observations"], start=1)
    ]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        raise ValueError(
            f"an object has the key {Counter(key for key, _ in pairs).most_common(1)[0][0]!r} twice"
        )
    return found


def _record(row: int, item: object, faults: Faults) -> Record:
    if not isinstance(item, dict):
        faults.add(row, None, None, "The observation is not an object.", SHAPE)
        return Record(row, None, None, {})
    record = Record(row, None, _date(row, item.get("date"), faults), {})
    for name, value in item.items():
        if name in SCALARS:
            _put(row, record.values, name, value, faults)
        elif name in MEASURES:
            _put_levels(row, record.values, name, value, faults)
        elif name == "portfolio":
            if value is None or isinstance(value, str):
                record.portfolio = value
            else:
                faults.add(
                    row,
                    name,
                    _plain(value),
                    "The portfolio is not a string.",
                    "Put its name in quotes.",
                )
        elif name != "date":
            faults.add(
                row,
                name,
                _plain(value),
                "This field is unknown.",
                f"The fields are {FIELDS}.",
            )
    return record


def _plain(value: object) -> str:
    return (
        "[…]"
        if isinstance(value, list)
        else "{…}"
        if isinstance(value, dict)
        else json.dumps(value)
    )


def _date(row: int, value: object, faults: Faults) -> date | None:
    if isinstance(value, str) and re.fullmatch(
        r"\d{4}-\d\d-\d\d([T ]00:00(:00(\.0+)?)?(Z|[+-]\d\d:?\d\d)?)?", value
    ):
        try:
            return date.fromisoformat(value[:10])
        except ValueError:
            pass
    message = "The date is missing." if value is None else "This is not a date."
    faults.add(
        row,
        "date",
        value if isinstance(value, str) else _plain(value),
        message,
        'Write it as "2024-12-31".',
    )
    return None


def _put(row: int, values: Values, name: str, value: object, faults: Faults) -> None:
    if value is None:
        return
    if isinstance(value, bool) or not isinstance(value, int | float):
        faults.add(
            row,
            name,
            _plain(value),
            "This is not a number.",
            "Send a JSON number, or null if it is missing.",
        )
    elif name in values:
        faults.add(
            row, name, value, "This level is given twice.", "Give each level once."
        )
    else:
        values[name] = as_float(value)


@lru_cache(maxsize=256)
def _level_field(measure: str, key: str) -> str | None:
    level = float(key) if re.fullmatch(r"0?\.[0-9]{1,20}", key) else 0.0
    return risk_field(measure, level) if is_level(level) else None


def _put_levels(
    row: int, values: Values, measure: str, levels: object, faults: Faults
) -> None:
    remedy = 'Key each amount by its confidence level, as in {"0.99": 1200000}.'
    if isinstance(levels, dict):
        for key, value in levels.items():
            if name := _level_field(measure, key[:30]):
                _put(row, values, name, value, faults)
            else:
                faults.add(
                    row,
                    measure,
                    key,
                    "This is not a confidence level from 0.5 to below 1.",
                    remedy,
                )
    elif levels is not None:
        faults.add(row, measure, _plain(levels), "The amount has no level.", remedy)
