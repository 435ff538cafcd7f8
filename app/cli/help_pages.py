"""Commands and groups whose help shows no type beside a flag that takes no value.

Typer prints `--json <bool>`, which reads as though `--json true` were accepted.
"""

from typing import Any

from typer.core import TyperCommand, TyperGroup, TyperOption


class PlainCommand(TyperCommand):
    """A command whose help shows `--json`, and not `--json <bool>`."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_types_of_switches(self.get_params(ctx))
        super().format_help(ctx, formatter)


class PlainGroup(TyperGroup):
    """A group whose help shows `--help`, and not `--help <bool>`."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_types_of_switches(self.get_params(ctx))
        super().format_help(ctx, formatter)


def _hide_types_of_switches(parameters: list[Any]) -> None:
    """Empty the placeholder of each option that takes no value."""
    for parameter in parameters:
        if isinstance(parameter, TyperOption) and parameter.is_flag:
            parameter.metavar = ""
