"""Lets a command take a group of flags as one object.

Typer makes one flag of each parameter of a command. With `expand_flags`, a command
declares one parameter for the whole group, and the user still sees separate flags:

    @expand_flags("reading", ReadingFlags)
    def submit(file: Path, *, reading: ReadingFlags) -> None: ...
"""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Sequence
from inspect import Parameter
from typing import Any

Command = Callable[..., None]


def expand_flags(
    name: str, group: type, list_first: Sequence[str] = ()
) -> Callable[[Command], Command]:
    """Return a decorator that shows Typer a dataclass's fields as separate flags.

    The flags take the place of the command's parameter `name`, which receives their
    values as an instance of `group`. The help lists the fields named in `list_first`,
    and then the others in the order of the class.
    """
    flags = _flags_of(group, list_first)

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_separate_flags(**arguments: Any) -> None:
            values = {flag.name: arguments.pop(flag.name) for flag in flags}
            arguments[name] = group(**values)
            command(**arguments)

        parameters: list[Parameter] = []
        for parameter in inspect.signature(command).parameters.values():
            if parameter.name == name:
                parameters.extend(flags)
            else:
                parameters.append(parameter)
        _declare_parameters(with_separate_flags, parameters)
        return with_separate_flags

    return decorate


def _flags_of(group: type, list_first: Sequence[str]) -> list[Parameter]:
    """Return a keyword parameter for each field of a dataclass, in the help's order."""
    fields = {field.name: field for field in dataclasses.fields(group)}
    other_names = [name for name in fields if name not in list_first]
    return [
        Parameter(
            name,
            Parameter.KEYWORD_ONLY,
            default=fields[name].default,
            annotation=fields[name].type,
        )
        for name in (*list_first, *other_names)
    ]


def _declare_parameters(function: Any, parameters: list[Parameter]) -> None:
    """Set a function's signature and its type hints, since Typer reads both."""
    function.__signature__ = inspect.Signature(parameters)
    function.__annotations__ = {
        parameter.name: parameter.annotation for parameter in parameters
    }
