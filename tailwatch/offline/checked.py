"""What `tailwatch.check` returns.

The verdicts are ready at once. The suite of tests is run when it is first asked for.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from backtests import Result
from backtests.ranking import Ranking
from tailwatch.days.clock import now
from tailwatch.days.periods import LATEST, parse_period, up_to
from tailwatch.offline.frames import Rows
from tailwatch.offline.rankings import rankings_of
from tailwatch.offline.table_cache import caching_tables
from tailwatch.offline.unmatched import UNMATCHED_DATES
from tailwatch.problems import Invalid, shown
from tailwatch.report.charts import chart_data
from tailwatch.report.dossier import Dossier, Source
from tailwatch.report.evidence import with_evidence
from tailwatch.report.questions import question_lines
from tailwatch.report.rows import OVERVIEW_COLUMNS, overview_row, worst_first
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.methods import QuestionView, ResultView
from tailwatch.schemas.policy import Policy
from tailwatch.schemas.submissions import HowRead
from tailwatch.schemas.verdicts import Regulatory, Verdict
from tailwatch.verdicts.cases import CaseList
from tailwatch.verdicts.plan import Plan
from tailwatch.verdicts.record import PortfolioRecord
from tailwatch.verdicts.windows import History, Window
from tailwatch.wording.display import html_table
from tailwatch.wording.ranking import (
    RANKING_COLUMNS,
    ranking_conclusion,
    ranking_rows,
    ranking_title,
)


def is_about_the_files(finding: Finding) -> bool:
    """Return whether a finding is about a whole file, or the joining of two."""
    return finding.portfolio is None or finding.code == UNMATCHED_DATES


@dataclass(frozen=True)
class CheckedPortfolio:
    """One portfolio of the file, with its verdict and the days that this rests on."""

    record: PortfolioRecord
    window: Window
    verdict: Verdict
    findings: list[Finding]  # on all its days, as a receipt would give them

    @property
    def history(self) -> History:
        """Return all of the portfolio's days, under the terms of its latest period."""
        return self.record.history(self.record.terms_for(LATEST))


@dataclass(frozen=True, repr=False, eq=False)
class Checked:
    """A file's verdicts.

    A method's `portfolio` can be left out if the file holds only one.
    """

    path: Path | None
    sha256: str
    read_as: HowRead
    portfolios: dict[str, CheckedPortfolio]
    left_out: list[str]  # portfolios that have no day in the period
    # Of the second file, if the forecasts came in one.
    forecasts_path: Path | None = field(default=None, kw_only=True)
    forecasts_sha256: str | None = field(default=None, kw_only=True)
    _results: dict[str, Rows[Result]] = field(default_factory=dict)

    @property
    def verdicts(self) -> Rows[Verdict]:
        """Return the verdict of each portfolio, in the order of their names."""
        return Rows(each.verdict for each in self.portfolios.values())

    @property
    def verdict(self) -> Verdict:
        """Return the only verdict. Raise `ValueError` if there are several."""
        return self._one(None).verdict

    @property
    def findings(self) -> list[Finding]:
        """Return the findings on the whole file, as the service's receipt would."""
        # A finding on the file itself is repeated in every portfolio.
        distinct = {}
        for portfolio in self.portfolios.values():
            for finding in portfolio.findings:
                distinct[finding.portfolio, finding.message] = finding
        return list(distinct.values())

    @cached_property
    def rankings(self) -> list[Ranking]:
        """Return a ranking for each set of portfolios that are models of one P&L.

        It rests on the days of their verdicts that all of them have.
        """
        days = {name: each.window.days for name, each in self.portfolios.items()}
        return rankings_of(days)

    def file_notes(self) -> list[str]:
        """Return what was found about the files themselves, and about their join.

        A note that holds for only some of the portfolios begins with their names.
        """
        holders: dict[str, list[str]] = {}
        for name, portfolio in self.portfolios.items():
            for finding in filter(is_about_the_files, portfolio.findings):
                holders.setdefault(finding.message, []).append(name)
        notes = []
        for message, names in holders.items():
            if len(names) < len(self.portfolios):
                notes.append(f"{shown(', '.join(names), 200)}: {message}")
            else:
                notes.append(message)
        return notes

    def quarters(self, portfolio: str | None = None) -> dict[str, Regulatory]:
        """Return the regulatory light at the end of each quarter, oldest first."""
        record = self._one(portfolio).record
        found = {each.name: record.regulatory(each) for each in record.quarters()}
        return {name: regulatory for name, regulatory in found.items() if regulatory}

    def results(self, portfolio: str | None = None) -> Rows[Result]:
        """Return the standard suite's results on the verdict's days."""
        name = self._one(portfolio).verdict.portfolio
        self.compute([name])
        return Rows(self._results[name])

    def evidence(self, portfolio: str | None = None) -> Rows[ResultView]:
        """Return the results as the API gives them, each with its `evidence`."""
        results = map(ResultView.model_validate, self.results(portfolio))
        return Rows(with_evidence(results, self._one(portfolio).verdict))

    def questions(self, portfolio: str | None = None) -> Rows[QuestionView]:
        """Return one line for each question that the standard suite asks."""
        verdict = self._one(portfolio).verdict
        return Rows(question_lines(self.evidence(portfolio), verdict))

    def compute(self, portfolios: Sequence[str] | None = None) -> None:
        """Run the suite now, by default for every portfolio.

        If that is slow, its progress is shown on standard error.
        """
        from tailwatch.offline.progress import showing_progress

        waiting = [
            name for name in portfolios or self.portfolios if name not in self._results
        ]
        with caching_tables(), showing_progress() as show:
            for done, name in enumerate(waiting):

                def report(share: float, done: int = done) -> None:
                    show((done + share) / len(waiting))

                series = self._one(name).window.days.series()
                results = Plan(policy=Policy()).results(series, report)
                self._results[name] = Rows(Result(**result) for result in results)

    def save_report(
        self, file: str | os.PathLike[str], portfolio: str | None = None
    ) -> Path:
        """Write a report as one HTML file that needs nothing else, and return its path.

        By default it holds every portfolio, worst first.
        """
        from tailwatch.report.page import report_html

        target = Path(file)
        if self._was_read_from(target):
            raise Invalid(
                "The report would overwrite the file that was checked. "
                "Give it another name."
            )
        if portfolio:
            names = [self._one(portfolio).verdict.portfolio]
        else:
            names = [verdict.portfolio for verdict in worst_first(self.verdicts)]
        self.compute(names)
        dossiers = [self._dossier(name) for name in names]
        rankings = []
        if not portfolio:
            rankings = self.rankings
        target.write_text(report_html(*dossiers, rankings=rankings), "utf-8")
        return target

    def _was_read_from(self, file: Path) -> bool:
        """Return whether this is a file that was checked, under any name."""
        paths = filter(None, (self.path, self.forecasts_path))
        return file.exists() and any(
            path.exists() and file.samefile(path) for path in paths
        )

    def _dossier(self, name: str) -> Dossier:
        """Return what the report shows of a portfolio whose suite has been run."""
        each = self._one(name)
        window = each.window
        period = parse_period(each.verdict.period)
        register = CaseList(each.record).of_period(period, window)
        so_far = up_to(window.inputs.last)
        owner = "Checked data"
        if self.path:
            owner = shown(self.path.name, 200)
        hashes = filter(None, (self.sha256, self.forecasts_sha256))
        return Dossier(
            owner=owner,
            currency=window.inputs.units,
            # Nobody owes a file the days since its last row.
            verdict=each.verdict.model_copy(update={"overdue_days": 0}),
            inputs=window.inputs,
            results=self.evidence(name),
            charts=chart_data(window, each.record.need_window(so_far), register),
            register=register,
            sources=[Source(now(), sha256) for sha256 in hashes],
            file_findings=list(filter(is_about_the_files, each.findings)),
        )

    def _one(self, name: str | None) -> CheckedPortfolio:
        """Return the named portfolio, or the only one if `name` is None."""
        if name is None and len(self.portfolios) == 1:
            (name,) = self.portfolios
        if name is None or name not in self.portfolios:
            names = shown(", ".join(self.portfolios), 300)
            raise ValueError(
                f"The file holds the portfolios {names}. "
                "Name one of them, or use `verdicts`."
            )
        return self.portfolios[name]

    def __repr__(self) -> str:
        lights = ", ".join(
            f"{verdict.portfolio}: {verdict.light}"
            for verdict in worst_first(self.verdicts)
        )
        return f"<Checked {shown(lights, 300)}>"

    def _repr_html_(self) -> str:
        """Return what a notebook shows: the verdicts, then any findings on the file."""
        if len(self.portfolios) == 1:
            html = self.verdict._repr_html_()
        else:
            rows = map(overview_row, worst_first(self.verdicts))
            html = html_table(OVERVIEW_COLUMNS, rows)
        for ranking in self.rankings:
            html += html_table(
                [ranking_title(ranking)], [[ranking_conclusion(ranking)]]
            )
            html += html_table(RANKING_COLUMNS, ranking_rows(ranking))
        notes = [[note] for note in self.file_notes()]
        notes += [[f"{name} has no day in this period."] for name in self.left_out]
        if notes:
            html += html_table(["Check the file"], notes)
        return html
