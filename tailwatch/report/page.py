"""The report as one HTML file that needs nothing else. Autoescaping keeps users' text as text."""

import base64
import hashlib
from functools import cache
from pathlib import Path

from jinja2 import BaseLoader, ChoiceLoader, Environment, PackageLoader, StrictUndefined

from backtests import ENGINE_VERSION, METHODS
from tailwatch.days.clock import now
from tailwatch.report.dossier import Dossier
from tailwatch.report.labels import NO_ES, amount, by_question, exact, variant
from tailwatch.report.rows import OVERVIEW_COLUMNS, overview_row
from tailwatch.schemas.register import CAUSES
from tailwatch.wording.display import counted, p_text

STATIC = Path(__file__).with_name("static")


def templates(*more: BaseLoader) -> Environment:
    """The report's templates, and any that build on them."""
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
        counted=counted,
        now=now,
        NO_ES=NO_ES,
        OVERVIEW_COLUMNS=OVERVIEW_COLUMNS,
    )
    environment.filters.update(
        amount=amount,
        exact=exact,
        overview_row=overview_row,
        p=p_text,
        variant=variant,
        by_question=by_question,
        moment=lambda at: f"{at:%Y-%m-%d %H:%M} UTC",
    )
    return environment


TEMPLATES = templates()


@cache
def _script_and_style() -> tuple[str, str]:
    scripts = [
        (STATIC / name).read_text("utf-8")
        for name in ("vendor/chart.umd.min.js", "charts.js")
    ]
    return "\n".join(scripts), (STATIC / "style.css").read_text("utf-8")


@cache
def content_policy() -> str:
    """Allows just the report's own script and style. The file repeats it, for when it is saved."""
    script, style = (
        base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
        for text in _script_and_style()
    )
    return f"default-src 'none'; img-src data:; script-src 'sha256-{script}'; style-src 'sha256-{style}'"


def report_html(*dossiers: Dossier) -> str:
    script, style = _script_and_style()
    return TEMPLATES.get_template("report.html").render(
        dossiers=dossiers, script=script, style=style, policy=content_policy()
    )
