"""A proposal while it is being made."""

from tailwatch.proposals import Choice, Proposal, Question, Setting, column_setting
from tailwatch.reading.grid import Column


class Draft:
    """Collects choices and questions. A later choice replaces one on its subject."""

    def __init__(self) -> None:
        self._choices: dict[tuple[str, str], Choice] = {}
        self._questions: dict[str, Question] = {}

    def choose(self, setting: Setting, reason: str) -> None:
        """Add a choice."""
        self._choices[setting.subject] = Choice(setting=setting, reason=reason)

    def name(self, column: Column, field: str, reason: str) -> None:
        """Add the choice of what a column holds."""
        self.choose(column_setting(column.name, field), reason)

    def ask(self, question: Question) -> None:
        """Add a question, unless another sheet has raised it already."""
        self._questions.setdefault(question.text, question)

    def proposal(self) -> Proposal:
        """Return what has been collected so far."""
        return Proposal(
            choices=list(self._choices.values()),
            questions=list(self._questions.values()),
        )
