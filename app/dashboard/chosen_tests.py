"""Offers the catalogue's tests as the fields of a form, and reads them back."""

import json
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import backtests
from app.dashboard.field_values import faults_beside, wrong
from app.dashboard.sent_forms import SentForm
from app.jobs.limits import checked_tests
from backtests.catalogue import Method, Question
from tailwatch.problems import Invalid
from tailwatch.schemas.methods import ChosenTest

TICK = "test:"  # begins the name of the box that chooses a test
# A parameter without a default takes its example from these.
EXAMPLES = (0.975, 999, [0.975, 0.99])


class Control(StrEnum):
    """The kind of field in which a parameter is given."""

    CHOICE = "choice"
    NUMBER = "number"
    TEXT = "text"


@dataclass(frozen=True)
class ParameterField:
    """The field for one parameter of one method."""

    method: Method
    parameter: str

    @property
    def name(self) -> str:
        """Return the field's name in its form."""
        return f"{self.method.name}:{self.parameter}"

    @property
    def description(self) -> str:
        """Return what the parameter means."""
        return self.method.parameters[self.parameter].description.replace("`", "")

    @property
    def accepts(self) -> str:
        """Return the values that the parameter takes, in words."""
        return self.method.parameters[self.parameter].accepts

    @property
    def default(self) -> str:
        """Return the default as it would be typed, which is empty if there is none."""
        return _as_text(self.method.defaults[self.parameter])

    @property
    def example(self) -> Any:
        """Return a value that the parameter takes."""
        candidates = (self.method.defaults[self.parameter], *EXAMPLES)
        return next(each for each in candidates if self._takes(each))

    @property
    def example_text(self) -> str:
        """Return the example as it would be typed."""
        return _as_text(self.example)

    @property
    def choices(self) -> dict[str, str]:
        """Return the values to choose from with their words, if there are only few."""
        if isinstance(self.example, bool):
            return {"true": "Yes", "false": "No"}
        if self._takes([self.example]):  # a list of them must be typed
            return {}
        return {each: each for each in self.method.parameters[self.parameter].choices}

    @property
    def control(self) -> Control:
        """Return the kind of field that can hold all of the parameter's values."""
        if self.choices:
            return Control.CHOICE
        if isinstance(self.example, int | float) and not self._takes([self.example]):
            return Control.NUMBER
        return Control.TEXT

    def read(self, text: str) -> Any:
        """Return the value in the field's text, or raise an error beside the field.

        The text is a value, several values with commas between them, or JSON.
        """
        in_a_list = [_as_value(part.strip()) for part in text.split(",")]
        for value in (_as_value(text), in_a_list):
            if self._takes(value):
                return value
        raise wrong(self.name, f"It must be {self.accepts}.")

    def _takes(self, value: Any) -> bool:
        """Return whether this is a valid value. None only stands for the default."""
        if value is None:
            return False
        try:
            self.method.resolve({self.parameter: value})
        except backtests.ParameterError:
            return False
        return True


def _as_text(value: Any) -> str:
    """Return a parameter's value as it would be typed."""
    if value is None:
        return ""
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple):
        return ", ".join(map(_as_text, value))
    return json.dumps(value)


def _as_value(text: str) -> Any:
    """Return text as the number or the JSON that it spells, or else as it is."""
    for read in (json.loads, float):  # JSON does not allow ".99"
        try:
            return read(text)
        except (ValueError, RecursionError):
            continue
    return text


def parameter_fields(method: str) -> list[ParameterField]:
    """Return a field for each parameter of a method."""
    entry = backtests.METHODS[method]
    return [ParameterField(entry, name) for name in entry.parameters]


def tests_by_question() -> dict[Question, list[Method]]:
    """Return the tests of one portfolio, under the question that each answers."""
    groups: dict[Question, list[Method]] = {question: [] for question in Question}
    for method in backtests.METHODS.values():
        if not method.takes_group:
            groups[method.question].append(method)
    return {question: methods for question, methods in groups.items() if methods}


def parameters_of(form: SentForm, method: str) -> dict[str, Any]:
    """Return the parameters that the form gives a method, apart from its defaults."""
    params = {}
    for field in parameter_fields(method):
        text = form.fields.get(field.name, "")
        if text not in ("", field.default):
            params[field.parameter] = field.read(text)
    return params


def ticked_tests(form: SentForm) -> list[ChosenTest]:
    """Return the tests that are ticked in the form, with their parameters."""
    tests = []
    for method in backtests.METHODS:
        if TICK + method in form.fields:
            test = ChosenTest(method=method, params=parameters_of(form, method))
            with faults_beside(form, TICK + method):
                tests += checked_tests([test], form.service.settings)
    if not tests:
        raise Invalid("Tick at least one test.")
    return tests
