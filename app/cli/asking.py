"""Puts the reader's proposal to a person at a terminal."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import typer

import tailwatch
from app.cli.output import console
from tailwatch.offline.checked import Checked
from tailwatch.problems import Problem
from tailwatch.proposals import Answer, Proposal, Question, Setting, in_words
from tailwatch.proposing.trials import ROWS_IN_ORDER
from tailwatch.remedies import Voice

# Each of two files may have a proposal of its own.
_MOST_PROPOSALS = 2


def is_terminal() -> bool:
    """Return whether somebody can see a question and answer it."""
    return sys.stdin.isatty() and sys.stderr.isatty()


def check_or_ask(file: Path, *, may_ask: bool, **keywords: Any) -> Checked:
    """Return what `tailwatch.check` does, after any questions at a terminal."""
    if not (may_ask and is_terminal()):
        return tailwatch.check(file, **keywords)
    for _ in range(_MOST_PROPOSALS):
        try:
            checked = tailwatch.check(file, **keywords)
        except Problem as refusal:
            settings = _agreed(refusal.proposal)
            if not settings:
                raise
        else:
            settings = _agreed(checked.read_as.proposal)
            if not settings:
                return checked
        keywords = _with_settings(keywords, settings)
    return tailwatch.check(file, **keywords)


def print_proposal(proposal: Proposal | None) -> None:
    """Print how the unread columns of a file that was taken could be read."""
    if proposal:
        console().print(f"Some columns were not read. {proposal.remedy(Voice.COMMAND)}")
        console().print(proposal.explanation(Voice.COMMAND))


def _agreed(proposal: Proposal | None) -> list[Setting]:
    """Return the settings that the person accepts, which are none if they decline."""
    if proposal is None:
        return []
    questions = [question for question in proposal.questions if question.required]
    if not (proposal.choices or questions):
        return []
    out = console(stderr=True)
    if proposal.choices:
        out.print(Proposal(choices=proposal.choices).explanation(Voice.COMMAND))
    if not questions and not typer.confirm("Read the file so?", default=True, err=True):
        return []
    settings = proposal.settings([_answer_to(question) for question in questions])
    out.print(f"Next time, add: {in_words(settings, Voice.COMMAND)}\n")
    return settings


def _answer_to(question: Question) -> Answer:
    """Ask until one of the answers is chosen. None of them is the default."""
    out = console(stderr=True)
    out.print(question.text)
    by_number = {str(n): answer for n, answer in enumerate(question.answers, start=1)}
    for number, answer in by_number.items():
        out.print(f"  {number}) {answer.label}. {answer.meaning}".rstrip())
    by_label = {_key(answer.label): answer for answer in question.answers}
    while True:
        typed = typer.prompt(f"Answer with 1 to {len(by_number)}", err=True).strip()
        chosen = by_number.get(typed) or by_label.get(_key(typed))
        if chosen:
            return chosen


def _key(label: str) -> str:
    return label.casefold().removesuffix("%")


def _with_settings(
    keywords: dict[str, Any], settings: Sequence[Setting]
) -> dict[str, Any]:
    merged = dict(keywords)
    for setting in settings:
        if setting == ROWS_IN_ORDER:
            merged["guess"] = True
        elif setting.option == "column":
            merged["column"] = [*(merged.get("column") or ()), setting.value]
        else:
            merged[setting.option] = setting.value
    return merged
