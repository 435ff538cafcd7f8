"""The report, as one HTML file that needs nothing else."""

import base64
import hashlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from jinja2 import BaseLoader, ChoiceLoader, Environment, PackageLoader, StrictUndefined

from backtests import ENGINE_VERSION, METHODS
from backtests.ranking import Ranking
from tailwatch.days.clock import now
from tailwatch.report.answers import EVIDENCE_WORDS
from tailwatch.report.dossier import Dossier
from tailwatch.report.labels import (
    amount,
    by_question,
    exact,
    moment,
    shown_warning,
    variant,
    warning_numbers,
)
from tailwatch.report.questions import question_lines
from tailwatch.report.review import Review, cause_of
from tailwatch.report.rows import OVERVIEW_COLUMNS, overview_row
from tailwatch.schemas.register import CAUSES
from tailwatch.wording.capital import money, why_missing
from tailwatch.wording.display import counted, doubt_words, p_text
from tailwatch.wording.flaws import FLAW_NAMES, factor_words, flaw_name, to_green
from tailwatch.wording.peers import flagged_words, place_among_peers
from tailwatch.wording.ranking import (
    RANKING_COLUMNS,
    ranking_conclusion,
    ranking_rows,
    ranking_title,
)
from tailwatch.wording.review import cost, multiplier_change

STATIC = Path(__file__).with_name("static")


def templates(*more: BaseLoader) -> Environment:
    """Return an environment with the report's templates and those of `more`.

    It escapes every value, which keeps users' text as text.
    """
    environment = Environment(
        loader=ChoiceLoader([*more, PackageLoader("tailwatch.report")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        ENGINE_VERSION=ENGINE_VERSION,
        METHODS=METHODS,
        CAUSES=CAUSES,
        FLAW_NAMES=FLAW_NAMES,
        counted=counted,
        now=now,
        EVIDENCE_WORDS=EVIDENCE_WORDS,
        OVERVIEW_COLUMNS=OVERVIEW_COLUMNS,
        RANKING_COLUMNS=RANKING_COLUMNS,
    )
    environment.filters.update(
        amount=amount,
        cause_of=cause_of,
        cost=cost,
        exact=exact,
        flagged_words=flagged_words,
        multiplier_change=multiplier_change,
        place_among_peers=place_among_peers,
        thousands="{:,}".format,
        factor_words=factor_words,
        flaw_name=flaw_name,
        money=money,
        to_green=to_green,
        why_no_capital=why_missing,
        overview_row=overview_row,
        p=p_text,
        ranking_conclusion=ranking_conclusion,
        ranking_rows=ranking_rows,
        ranking_title=ranking_title,
        variant=variant,
        by_question=by_question,
        question_lines=question_lines,
        shown_warning=shown_warning,
        warning_numbers=warning_numbers,
        doubt_words=doubt_words,
        moment=moment,
    )
    return environment


TEMPLATES = templates()


@cache
def _script_and_style() -> tuple[str, str]:
    """Return the JavaScript and the CSS that the report carries inside itself."""
    scripts = [
        (STATIC / name).read_text("utf-8")
        for name in ("vendor/chart.umd.min.js", "charts.js")
    ]
    styles = [
        (STATIC / name).read_text("utf-8") for name in ("style.css", "review.css")
    ]
    return "\n".join(scripts), "\n".join(styles)


def _hash_source(text: str) -> str:
    """Return the source by which a content security policy allows this inline text."""
    digest = hashlib.sha256(text.encode()).digest()
    return f"'sha256-{base64.b64encode(digest).decode()}'"


@cache
def content_policy() -> str:
    """Return a content security policy that allows only the report's script and style.

    The report repeats it in its head, so that it still holds once the file is saved.
    """
    script, style = _script_and_style()
    return (
        "default-src 'none'; img-src data:; "
        f"script-src {_hash_source(script)}; style-src {_hash_source(style)}"
    )


def report_html(*dossiers: Dossier, rankings: Sequence[Ranking] = ()) -> str:
    """Return the report on one or more verdicts, in the order given."""
    return _file("report.html", dossiers=dossiers, rankings=rankings)


def review_html(review: Review) -> str:
    """Return a bank's quarterly review."""
    return _file("review_file.html", review=review)


def _file(template: str, **values: object) -> str:
    """Return a template that extends file.html, with its style and script inside."""
    script, style = _script_and_style()
    return TEMPLATES.get_template(template).render(
        values, script=script, style=style, policy=content_policy()
    )
