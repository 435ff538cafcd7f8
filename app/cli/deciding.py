"""How every command that makes a decision previews it, asks, and confirms it."""

import json
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli import options as opt
from app.cli.output import Exit, console, print_json, show

if TYPE_CHECKING:
    from tailwatch.client import Applied, Proposal
    from tailwatch.client.connection import Connection
    from tailwatch.client.proposals import Answer, Seen

NOTHING_CHANGED = "Nothing changed."


@dataclass(frozen=True)
class DecisionFlags:
    """The flags that every decision takes."""

    dry_run: opt.DryRun = False
    preview: Annotated[
        str | None,
        typer.Option(metavar="TOKEN", help="Do exactly what that dry run showed"),
    ] = None
    yes: Annotated[
        bool, typer.Option("--yes", help="On a terminal, do not preview and ask first")
    ] = False
    as_json: opt.AsJson = False

    def __post_init__(self) -> None:
        if self.dry_run and self.preview is not None:
            raise typer.BadParameter("Give either --dry-run or --preview, not both.")


def _show_fields(answer: Any) -> None:
    """Print an answer with one field to a line."""
    show(answer, as_json=False)


def decide(
    proposal: "Proposal[Answer, Seen]",
    flags: DecisionFlags,
    print_answer: "Callable[[Answer], None]" = _show_fields,
) -> None:
    """Preview a decision or make it, as the flags say, and print what came of it."""
    if flags.dry_run:
        _dry_run(proposal, flags.as_json)
        return
    from tailwatch.client import AwaitsApproval

    try:
        applied = _make(proposal, flags)
    except AwaitsApproval as awaiting:
        if flags.as_json:
            print(json.dumps({"proposal": awaiting.proposal}))
        else:
            console().print(str(awaiting))
        return

    if flags.as_json:
        print_json(applied.answer)
    else:
        print_answer(applied.answer)
    if applied.changed is False:
        console(stderr=flags.as_json).print(NOTHING_CHANGED)


def _make(
    proposal: "Proposal[Answer, Seen]", flags: DecisionFlags
) -> "Applied[Answer]":
    """Send a decision, first asking a supervisor who is at a terminal."""
    if flags.preview is not None:
        return proposal.confirm(flags.preview)
    if not flags.yes and _is_supervisor_at_terminal(proposal.connection):
        return _ask_and_confirm(proposal)
    return proposal.apply()


def _dry_run(proposal: "Proposal[Answer, Seen]", as_json: bool) -> None:
    """Print a decision's preview, and how to confirm it."""
    from app.cli.previews import preview_with_bar, print_preview

    seen = preview_with_bar(proposal)
    if as_json:
        print_json(seen)
        return
    print_preview(seen)
    console().print(f"This was a dry run. {NOTHING_CHANGED}")
    if seen.preview:
        console().print("To do exactly this, replace --dry-run by:")
        console().print(f"--preview {seen.preview}")


def has_terminal() -> bool:
    """Return whether a person can read a question and answer it."""
    streams = sys.stdin, sys.stdout
    return all(stream is not None and stream.isatty() for stream in streams)


def _is_supervisor_at_terminal(connection: "Connection") -> bool:
    """Return whether to ask first. A bank's own settings are not decisions."""
    return has_terminal() and connection.me().role in ("supervisor", "admin")


def _ask_and_confirm(proposal: "Proposal[Answer, Seen]") -> "Applied[Answer]":
    """Show the preview, and confirm exactly that. End the command on a no."""
    from app.cli.previews import preview_with_bar, print_preview
    from tailwatch.schemas.protocol import Feature

    if not proposal.connection.supports(Feature.PREVIEW):
        _ask("This version of the service cannot preview the decision. Make it?")
        return proposal.apply()
    seen = preview_with_bar(proposal)
    if seen.changes:
        print_preview(seen)
        _ask("Make this decision?")
    return proposal.confirm(seen)


def _ask(question: str) -> None:
    """End the command unless the answer is yes. Enter alone is a no."""
    if not typer.confirm(question):
        console().print(NOTHING_CHANGED)
        raise typer.Exit(Exit.REFUSED)
