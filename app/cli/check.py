"""`tailwatch check`: a verdict on a file, with no server."""

from typing import Annotated

import typer

from app.cli import options as opt
from app.cli.output import console, print_findings, print_how_read, print_json, print_results, print_verdicts
from app.jobs.null_tables import caching_tables
from app.settings import Settings
from tailwatch.days.periods import FORMS, parse_period
from tailwatch.offline.histories import read_histories
from tailwatch.problems import TooLarge
from tailwatch.schemas.methods import ResultView
from tailwatch.schemas.policy import Policy
from tailwatch.schemas.portfolios import PortfolioSettings
from tailwatch.schemas.submissions import Options
from tailwatch.verdicts.judgement import judge
from tailwatch.verdicts.plan import Plan


def check(
    file: opt.InputFile,
    period: Annotated[str, typer.Option(help=FORMS)] = "latest",
    as_json: opt.AsJson = False,
    portfolio: opt.PortfolioName = None,
    rulebook: opt.Rulebook = None,
    level: opt.Level = None,
    calendar: opt.Calendar = None,
    pit_orientation: opt.PitOrientation = None,
    pit_scale: opt.PitScale = None,
    risk_sign: opt.RiskSign = None,
    date_order: opt.DateOrder = None,
    decimal: opt.DecimalMark = None,
    encoding: opt.Encoding = None,
    sheet: opt.Sheet = None,
) -> None:
    """Read a file exactly as the service would, and print its verdict and results.

    With --json, each portfolio of the file is one object on one line.
    """
    conventions = PortfolioSettings.model_validate(
        opt.given(rulebook=rulebook, level=level, calendar=calendar)
        | opt.given(pit_orientation=pit_orientation, pit_scale=pit_scale, risk_sign=risk_sign)
    )
    reading = opt.given(date_order=date_order, decimal=decimal, encoding=encoding, sheet=sheet)
    options = Options.model_validate(reading | {"portfolio": portfolio or "file"})
    settings, policy, wanted = Settings(), Policy(), parse_period(period)
    with file.open("rb") as stream:
        content = stream.read(settings.max_submission_bytes + 1)
    if len(content) > settings.max_submission_bytes:
        raise TooLarge(
            f"The file is past the limit of {settings.max_submission_bytes:,} bytes "
            "(TAILWATCH_MAX_SUBMISSION_BYTES)."
        )
    how, histories = read_histories(content, options, conventions, settings, policy.window)
    for history, findings in histories:
        window = history.need(wanted)
        with caching_tables():
            verdict = judge(window, wanted.name, policy)
            results = Plan(policy=policy).results(window.days.series())
        if as_json:
            print_json({"verdict": verdict, "read_as": how, "findings": findings, "results": results})
            continue
        print_results(map(ResultView.model_validate, results))
        print_how_read(how)
        console().print(f"{verdict.days} days, from {verdict.first} to {verdict.last}")
        print_verdicts([verdict])
        for finding in verdict.statistical.findings:
            console().print(finding)
        print_findings(findings)
