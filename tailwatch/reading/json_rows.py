"""Parses JSON, and reads our own form of it, a list of `observations`.

That form is read strictly: `true` is not a number, and 0 is not a date.
"""

import json
import re
from collections import Counter
from datetime import date
from functools import lru_cache
from typing import Any

from tailwatch.days.fields import (
    CAPITAL_FIELDS,
    MEASURES,
    SCALARS,
    Values,
    is_level,
    risk_field,
)
from tailwatch.problems import Invalid, TooLarge, shown
from tailwatch.reading.faults import Faults
from tailwatch.reading.limits import Limits, too_many_rows, too_many_values
from tailwatch.reading.records import Record, as_float

SHAPE = (
    "A JSON submission looks like "
    '{"observations": [{"date": "2024-12-31", "pnl": -1.5}]}.'
)
_KNOWN_FIELDS = ", ".join(("portfolio", "date", *SCALARS, *MEASURES))

# An observation is itself an object, and may hold one for VaR and one for ES.
_OBJECTS_IN_A_ROW = 3
_SPARE_OBJECTS = 10_000
# The keys that hold no value of their own: portfolio, date, var and es.
_OTHER_KEYS_IN_A_ROW = 4
# So many characters are searched for a second document on a line of its own.
_OPENING_LENGTH = 65_536
_LONGEST_LEVEL = 30

_TWO_DOCUMENTS = re.compile(r"\s*\{.*\}[ \t\r]*\n\s*\{")
_BETWEEN_LINES = re.compile(r"[\r\n]\s*")
# A date, which may be followed by midnight in any time zone.
_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]00:00(:00(\.0+)?)?(Z|[+-]\d\d:?\d\d)?)?")


def parse_json(text: str, limits: Limits) -> object:
    """Return the document in a text, or a list of them if it has one on each line."""
    _check_size(text, limits)
    if _TWO_DOCUMENTS.match(text[:_OPENING_LENGTH]):
        text = f"[{_BETWEEN_LINES.sub(',', text.strip())}]"
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise Invalid(f"The JSON is nested too deeply. {SHAPE}") from None
    except ValueError as error:
        raise Invalid(f"The JSON cannot be read: {shown(error, 200)}.") from None


def _check_size(text: str, limits: Limits) -> None:
    """Refuse a text with more objects or keys than a submission can have.

    This comes before parsing, since millions of empty objects would take gigabytes.
    """
    most_rows = limits.max_submission_rows
    objects = text.count("{") + text.count("[")
    if objects > _OBJECTS_IN_A_ROW * most_rows + _SPARE_OBJECTS:
        raise TooLarge(
            "The JSON is nested too deeply, or is past the limit of "
            f"{most_rows:,} rows (TAILWATCH_MAX_SUBMISSION_ROWS)."
        )
    most_keys = limits.max_submission_values + _OTHER_KEYS_IN_A_ROW * most_rows
    if text.count(":") > most_keys:
        raise too_many_values(limits)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return an object's pairs as a dict, or raise ValueError if a key is repeated."""
    members = dict(pairs)
    if len(members) < len(pairs):
        counts = Counter(key for key, _ in pairs)
        repeated = max(counts, key=counts.__getitem__)
        raise ValueError(f"an object has the key {repeated!r} twice")
    return members


def read_observations(
    document: dict[str, Any], limits: Limits, faults: Faults
) -> list[Record]:
    """Return a record for each observation, and add what is wrong to `faults`."""
    observations = document["observations"]
    if not isinstance(observations, list):
        raise Invalid(SHAPE)
    if len(observations) > limits.max_submission_rows:
        raise too_many_rows(limits)
    for name in document.keys() - {"observations"}:
        remedy = "Options such as portfolio go in the query string."
        faults.add(None, name, None, "This field is unknown.", remedy)
    records = []
    for row, observation in enumerate(observations, start=1):
        record = _read_record(row, observation, faults)
        # A gap between weekly figures is no day whose P&L is missing.
        if record.values or not _names_only_capital(observation):
            records.append(record)
    return records


def _names_only_capital(observation: object) -> bool:
    """Return whether an observation has keys for capital figures, and for no others."""
    if not isinstance(observation, dict):
        return False
    figures = observation.keys() - {"date", "portfolio"}
    return bool(figures) and figures <= set(CAPITAL_FIELDS)


def _read_record(row: int, observation: object, faults: Faults) -> Record:
    """Return one observation as a record, leaving out whatever is at fault."""
    if not isinstance(observation, dict):
        faults.add(row, None, None, "The observation is not an object.", SHAPE)
        return Record(row, None, None, {})
    record = Record(row, None, _read_date(row, observation.get("date"), faults), {})
    for name, value in observation.items():
        if name in SCALARS:
            _put_value(row, record.values, name, value, faults)
        elif name in MEASURES:
            _put_levels(row, record.values, name, value, faults)
        elif name == "portfolio":
            if value is None or isinstance(value, str):
                record.portfolio = value
            else:
                message = "The portfolio is not a string."
                faults.add(row, name, _brief(value), message, "Put its name in quotes.")
        elif name != "date":
            remedy = f"The fields are {_KNOWN_FIELDS}."
            faults.add(row, name, _brief(value), "This field is unknown.", remedy)
    return record


def _brief(value: object) -> str:
    """Return a value as JSON for a fault to quote, without a container's contents."""
    if isinstance(value, list):
        return "[…]"
    if isinstance(value, dict):
        return "{…}"
    return json.dumps(value)


def _read_date(row: int, value: object, faults: Faults) -> date | None:
    """Return an observation's date, or add a fault and return None."""
    if isinstance(value, str) and _DATE.fullmatch(value):
        try:
            return date.fromisoformat(value[:10])
        except ValueError:
            pass
    message = "This is not a date."
    if value is None:
        message = "The date is missing."
    if not isinstance(value, str):
        value = _brief(value)
    faults.add(row, "date", value, message, 'Write it as "2024-12-31".')
    return None


def _put_value(
    row: int, values: Values, name: str, value: object, faults: Faults
) -> None:
    """Put one number into `values`, or add a fault. A null sends nothing."""
    if value is None:
        return
    if isinstance(value, bool) or not isinstance(value, int | float):
        remedy = "Send a JSON number, or null if it is missing."
        faults.add(row, name, _brief(value), "This is not a number.", remedy)
    elif name in values:
        remedy = "Give each level once."
        faults.add(row, name, value, "This level is given twice.", remedy)
    else:
        values[name] = as_float(value)


@lru_cache(maxsize=256)
def _level_field(measure: str, key: str) -> str | None:
    """Return the field that a key such as "0.99" names, or None if it is no level."""
    if re.fullmatch(r"0?\.[0-9]{1,20}", key) and is_level(float(key)):
        return risk_field(measure, float(key))
    return None


def _put_levels(
    row: int, values: Values, measure: str, levels: object, faults: Faults
) -> None:
    """Put VaR or ES at each of its levels into `values`, or add faults."""
    remedy = 'Key each amount by its confidence level, as in {"0.99": 1200000}.'
    if isinstance(levels, dict):
        for key, value in levels.items():
            name = _level_field(measure, key[:_LONGEST_LEVEL])
            if name:
                _put_value(row, values, name, value, faults)
            else:
                message = "This is not a confidence level from 0.5 to below 1."
                faults.add(row, measure, key, message, remedy)
    elif levels is not None:
        faults.add(row, measure, _brief(levels), "The amount has no level.", remedy)
