"""Words a form's errors as a page would, and finds the field of each."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from pydantic import ValidationError

from tailwatch.problems import Changed, Fault, Invalid, ProblemDocument
from tailwatch.remedies import Voice
from tailwatch.schemas.base import PATTERN_MEANINGS

OVERTAKEN = (
    "Nothing was saved, because someone changed this after you opened the page. It now "
    "shows their change together with yours. Check it, and send it again."
)
FILL_IN = "Fill this in."
API_NAME = re.compile(r"`([^`]+)`")
# By the beginning of the type of pydantic's error. Its context fills the braces.
WORDS = {
    "missing": FILL_IN,
    "int_": "Write a whole number.",
    "float_": "Write a number, such as 0.25.",
    "date_": "Write a date, such as 2024-12-31.",
    "datetime_": "Write a date, such as 2024-12-31.",
    "literal_": "Choose one from the list.",
    "greater_than_equal": "It must be at least {ge}.",
    "greater_than": "It must be more than {gt}.",
    "less_than_equal": "It must be at most {le}.",
    "less_than": "It must be less than {lt}.",
    "string_too_long": "Use at most {max_length} characters.",
    "too_long": "Choose at most {max_length}.",
    "too_short": "Choose at least {min_length}.",
}


def refusal(error: ValidationError) -> Invalid:
    """Return pydantic's complaints about a form as our error, in a page's words."""
    faults = [
        Fault(field=".".join(map(str, each["loc"])), message=_in_words(each))
        for each in error.errors()
    ]
    return Invalid(faults[0].message, faults)


def _in_words(error: Mapping[str, Any]) -> str:
    """Return one of pydantic's errors as a sentence that stands beside its field."""
    if error["input"] in (None, ""):
        return FILL_IN
    context = error.get("ctx", {})
    for beginning, words in WORDS.items():
        if error["type"].startswith(beginning):
            return words.format(**context)
    if "pattern" in context:
        return PATTERN_MEANINGS.get(context["pattern"], "is not in the expected form")
    return str(context.get("error", "is not valid"))


def placed(
    problem: ProblemDocument, names: Collection[str]
) -> tuple[list[str], dict[str, str]]:
    """Return the errors of a form as a whole, and those of its fields by name."""
    if problem.status == Changed.status:
        return [OVERTAKEN], {}
    problem = problem.worded(Voice.FORM)
    general = []
    by_field: dict[str, str] = {}
    for fault in problem.errors or [Fault(message=problem.detail)]:
        sentence = _sentence(" ".join(filter(None, [fault.message, fault.remedy])))
        name = _field_of(fault, names)
        if name:
            by_field.setdefault(name, sentence)
        else:
            general.append(sentence)
    return general, by_field


def _field_of(fault: Fault, names: Collection[str]) -> str | None:
    """Return the field in a fault's path, such as "from" in "rulebooks.0.from".

    Failing that, return the first field that its message names.
    """
    path = fault.field or ""
    mentioned = API_NAME.findall(fault.message)
    for name in (path, *reversed(path.split(".")), *mentioned):
        if name in names:
            return name
    return None


def _sentence(message: str) -> str:
    """Return a message as a whole sentence, with the API's names made into words."""
    message = API_NAME.sub(lambda name: f"“{name[1].replace('_', ' ')}”", message)
    if message[:1].islower() and message.split()[0] in ("must", "is"):
        message = f"It {message}"
    message = message[:1].upper() + message[1:]
    if message.endswith((".", "?")):
        return message
    return message + "."
