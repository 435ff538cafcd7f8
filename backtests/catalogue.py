"""The list of methods, which the API, command line, dashboard and docs all read."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from enum import StrEnum
from functools import cached_property
from typing import Any, TypeVar

from backtests.parameters import SAMPLING, Parameter
from backtests.result import Outcome, ParameterError


class Question(StrEnum):
    """The question that a method answers. The catalogue groups methods by it."""

    FREQUENCY = "Are there too many exceptions?"
    TAIL = "Is the tail of the forecast right at every level?"
    CLUSTERING = "Do large losses come in runs?"
    SHORTFALL = "Does ES cover the losses beyond VaR?"
    GROUP = "Do several portfolios understate risk together?"
    COMPARISON = "Would another model do better?"
    DATA = "Do the figures agree with each other?"


@dataclass(frozen=True)
class Method:
    """One entry of the catalogue: a test, its description and its parameters."""

    name: str
    title: str
    question: Question
    summary: str
    inputs: str
    hypothesis: str
    source: str
    parameters: dict[str, Parameter]
    defaults: dict[str, Any]
    function: Callable[..., Outcome]

    @property
    def simulates(self) -> bool:
        """Return whether the method takes `draws`, `seed` and `ties`."""
        return "draws" in self.parameters

    @cached_property
    def takes_group(self) -> bool:
        """Return whether the method tests several series together."""
        first_parameter = next(iter(inspect.signature(self.function).parameters))
        return first_parameter == "members"

    def resolve(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return every parameter, checked and with the defaults filled in.

        A given value of None stands for the default. An unknown name or a wrong value
        raises `ParameterError`.
        """
        unknown = sorted(set(given) - set(self.parameters))
        if unknown:
            raise ParameterError(
                f"{self.name} has no parameter {unknown[0][:60]!r}; "
                f"it takes {', '.join(self.parameters)}"
            )
        return {name: self._read(name, given.get(name)) for name in self.parameters}

    def _read(self, name: str, value: Any) -> Any:
        """Return one parameter's checked value, or its default if `value` is None."""
        if value is None:
            value = self.defaults[name]
        if value is None:
            return None
        parameter = self.parameters[name]
        try:
            return parameter.read(value)
        except (ValueError, OverflowError):
            raise ParameterError(
                f"{self.name}: {name} must be {parameter.accepts}, "
                f"got {repr(value)[:80]}"
            ) from None


METHODS: dict[str, Method] = {}

Function = TypeVar("Function", bound=Callable[..., Outcome])


def _first_paragraph(text: str) -> str:
    """Return the text up to its first blank line, joined into one line."""
    paragraph, _, _ = text.partition("\n\n")
    return paragraph.replace("\n", " ")


def method(
    title: str, question: Question, *, inputs: str, hypothesis: str, source: str
) -> Callable[[Function], Function]:
    """Return a decorator that enters a function in the catalogue under its own name.

    The function takes the data, then a `sampling` if it simulates, then its parameters,
    each annotated with a `Parameter`. The first paragraph of its docstring is shown to
    supervisors. It must check how its parameters fit together before it looks at the
    data, because `validate` calls it with no data.
    """

    def register(function: Function) -> Function:
        _, *arguments = inspect.signature(function).parameters.values()
        own = [argument for argument in arguments if argument.name != "sampling"]
        parameters = {
            argument.name: argument.annotation.__metadata__[0] for argument in own
        }
        defaults = {argument.name: argument.default for argument in own}
        takes_sampling = len(own) < len(arguments)
        if takes_sampling:
            parameters |= SAMPLING
            defaults |= {"draws": None, "seed": 0, "ties": "conservative"}
        METHODS[function.__name__] = Method(
            name=function.__name__,
            title=title,
            question=question,
            summary=_first_paragraph(inspect.getdoc(function) or title),
            inputs=inputs,
            hypothesis=hypothesis,
            source=source,
            parameters=parameters,
            defaults=defaults,
            function=function,
        )
        return function

    return register


def find(name: str) -> Method:
    """Return the method of this name, or raise `ParameterError` with a hint."""
    if name in METHODS:
        return METHODS[name]
    short_name = str(name)[:60]
    similar = get_close_matches(short_name, METHODS, n=1)
    if similar:
        hint = f"did you mean {similar[0]!r}?"
    else:
        hint = f"the methods are {', '.join(METHODS)}"
    raise ParameterError(f"unknown method {short_name!r}; {hint}")
