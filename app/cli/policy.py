"""Commands that read and change the supervisor's policy."""

import json
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import tailwatch
from app.cli import options as opt
from app.cli.deciding import DecisionFlags, decide
from app.cli.flag_groups import expand_flags
from app.cli.output import show

policy = typer.Typer(
    help="Show or change the window, thresholds and suite.", no_args_is_help=True
)

# The columns of `policy versions`.
LISTED_FIELDS = ("version", "window", "amber_at", "red_at", "reason", "created_at")


class OptionalTerm(StrEnum):
    """A term of the policy that may be left empty."""

    DRAWS = "draws"
    SUITE = "suite"


@dataclass(frozen=True)
class PolicyFlags:
    """The flags that set the policy's terms. A flag that was not given is None."""

    window: Annotated[int | None, typer.Option(help="Trading days in a window")] = None
    amber_at: Annotated[
        float | None, typer.Option(help="The p-value for an amber statistical light")
    ] = None
    red_at: Annotated[float | None, typer.Option(help="And for a red one")] = None
    slow_stops_at_amber: Annotated[
        bool | None,
        typer.Option(
            "--slow-stops-at-amber/--slow-can-be-red",
            help="Whether a model that is only slow is spared a red light",
        ),
    ] = None
    four_eyes: Annotated[
        bool | None,
        typer.Option(
            "--four-eyes/--no-four-eyes",
            help="Whether a second supervisor must approve each decision",
        ),
    ] = None
    draws: Annotated[int | None, typer.Option(help="For each simulated test")] = None
    suite: Annotated[
        Path | None,
        typer.Option(exists=True, dir_okay=False, help="A JSON list of the tests"),
    ] = None
    clear: Annotated[
        list[OptionalTerm] | None,
        typer.Option(help="Go back to the standard draws or suite. Repeat it"),
    ] = None
    recompute_latest: Annotated[
        bool,
        typer.Option(
            "--recompute/--no-recompute", help="Whether open periods are run again now"
        ),
    ] = True

    def as_fields(self) -> dict[str, Any]:
        """Return the fields of the request."""
        fields = opt.given(
            window=self.window,
            amber_at=self.amber_at,
            red_at=self.red_at,
            slow_stops_at_amber=self.slow_stops_at_amber,
            four_eyes=self.four_eyes,
            draws=self.draws,
            recompute_latest=self.recompute_latest,
        )
        if self.suite:
            fields["suite"] = _read_suite(self.suite)
        for term in self.clear or ():
            if term in fields:
                raise typer.BadParameter(f"Give either --{term} or --clear {term}.")
            fields[term.value] = None
        return fields


def _read_suite(file: Path) -> Any:
    """Return the JSON in a file. The service checks that it lists tests."""
    try:
        return json.loads(file.read_bytes())
    except ValueError as error:
        message = f"It is not JSON: {error}"
        raise typer.BadParameter(message, param_hint="--suite") from error


@policy.command("show")
def show_policy(
    key: opt.Key, url: opt.Url = opt.DEFAULT_URL, as_json: opt.AsJson = False
) -> None:
    """Show the policy that is in force."""
    with tailwatch.Client(url, key) as client:
        show(client.policy(), as_json)


@policy.command("versions")
def list_versions(
    key: opt.Key, url: opt.Url = opt.DEFAULT_URL, as_json: opt.AsJson = False
) -> None:
    """List every version of the policy, newest first."""
    with tailwatch.Client(url, key) as client:
        show(client.policy_versions(), as_json, LISTED_FIELDS)


@policy.command("set")
@expand_flags("deciding", DecisionFlags)
@expand_flags("terms", PolicyFlags)
def set_policy(
    *,
    reason: opt.Reason,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    terms: PolicyFlags,
    deciding: DecisionFlags,
) -> None:
    """Change the terms that are given. The others keep their values."""
    with tailwatch.Client(url, key) as client:
        decide(client.propose.policy(reason, **terms.as_fields()), deciding)
