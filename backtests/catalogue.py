"""The list of methods. The API, the command line, the dashboard and the docs all read it."""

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
    FREQUENCY = "Are there too many exceptions?"
    TAIL = "Is the tail of the forecast right at every level?"
    CLUSTERING = "Do large losses come in runs?"
    SHORTFALL = "Does ES cover the losses beyond VaR?"
    GROUP = "Do several portfolios understate risk together?"
    COMPARISON = "Would another model do better?"
    DATA = "Do the figures agree with each other?"


@dataclass(frozen=True)
class Method:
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
        return "draws" in self.parameters

    @cached_property
    def takes_group(self) -> bool:
        return next(iter(inspect.signature(self.function).parameters)) == "members"

    def resolve(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every parameter, checked and with defaults filled in. None stands for the default."""
        if unknown := sorted(set(given) - set(self.parameters)):
            raise ParameterError(
                f"{self.name} has no parameter {unknown[0][:60]!r}; it takes {', '.join(self.parameters)}"
            )
        resolved = {}
        for name, parameter in self.parameters.items():
            value = self.defaults[name] if given.get(name) is None else given[name]
            try:
                resolved[name] = None if value is None else parameter.read(value)
            except (ValueError, OverflowError):
                raise ParameterError(
                    f"{self.name}: {name} must be {parameter.accepts}, got {repr(value)[:80]}"
                ) from None
        return resolved


METHODS: dict[str, Method] = {}

Function = TypeVar("Function", bound=Callable[..., Outcome])


def method(
    title: str, question: Question, *, inputs: str, hypothesis: str, source: str
) -> Callable[[Function], Function]:
    """Enter a function in the catalogue under its own name.

    It takes the data, then a `sampling` if it simulates, then its parameters, each annotated with a
    `Parameter`. The first line of its docstring is shown to supervisors. It must check how its
    parameters fit together before it looks at the data, because `validate` calls it with none.
    """

    def register(function: Function) -> Function:
        _, *arguments = inspect.signature(function).parameters.values()
        own = [argument for argument in arguments if argument.name != "sampling"]
        parameters = {
            argument.name: argument.annotation.__metadata__[0] for argument in own
        }
        defaults = {argument.name: argument.default for argument in own}
        if len(own) < len(arguments):
            parameters |= SAMPLING
            defaults |= {"draws": None, "seed": 0, "ties": "conservative"}
        name, summary = function.__name__, (function.__doc__ or title).splitlines()[0]
        METHODS[name] = Method(
            name,
            title,
            question,
            summary,
            inputs,
            hypothesis,
            source,
            parameters,
            defaults,
            function,
        )
        return function

    return register


def find(name: str) -> Method:
    if name not in METHODS:
        close = get_close_matches(str(name)[:60], METHODS, n=1)
        hint = (
            f"did you mean {close[0]!r}?"
            if close
            else f"the methods are {', '.join(METHODS)}"
        )
        raise ParameterError(f"unknown method {str(name)[:60]!r}; {hint}")
    return METHODS[name]
