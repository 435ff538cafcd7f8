"""Everything behind one verdict, as the report and the portfolio's page show it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from tailwatch.rulebooks import RULEBOOKS
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.methods import ResultView
from tailwatch.schemas.models import ModelChange
from tailwatch.schemas.observations import RevisionView
from tailwatch.schemas.register import ExceptionEntry
from tailwatch.schemas.runs import Inputs, RunView
from tailwatch.schemas.verdicts import Verdict


@dataclass(frozen=True)
class Source:
    """A file that gave some of the days."""

    at: datetime
    sha256: str
    revision: RevisionView | None = None  # None for a file that was only checked


@dataclass(frozen=True)
class Dossier:
    """A verdict with its inputs, results, charts, cases and source files."""

    owner: str  # the bank's name, or the file's
    currency: str | None
    verdict: Verdict
    inputs: Inputs
    results: list[ResultView]
    charts: dict[str, Any]
    register: list[ExceptionEntry]
    sources: list[Source]
    run: RunView | None = None  # None for a verdict that no service made
    # With no service, there is no receipt to hold these.
    file_findings: Sequence[Finding] = ()
    model_changes: Sequence[ModelChange] = ()  # the standing ones among its days

    @property
    def citation(self) -> str:
        """The legal source of the rulebook that the verdict was judged under."""
        return RULEBOOKS[self.inputs.rulebook].citation
