"""`tailwatch check`: a verdict on a file, with no server."""

import json
from pathlib import Path
from typing import Annotated

import typer

from app.cli.output import console, print_results, print_verdicts
from app.methods.schemas import ResultView
from app.policy.schemas import Policy
from app.portfolios.schemas import PortfolioSettings
from app.runs.null_tables import caching_tables
from app.runs.plan import Plan
from app.settings import Settings
from app.submissions.offline import read_histories
from app.submissions.schemas import Options
from app.verdicts.judgement import judge
from app.verdicts.periods import FORMS, parse_period

InputFile = Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="CSV, TSV, xlsx or JSON")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables")]


def check(
    file: InputFile,
    period: Annotated[str, typer.Option(help=FORMS)] = "latest",
    as_json: AsJson = False,
    rulebook: Annotated[str, typer.Option(help="frtb, crr, basel2 or us")] = "frtb",
    level: Annotated[str, typer.Option(help="desk or bank")] = "desk",
    calendar: Annotated[str | None, typer.Option(help="A holiday calendar, such as NYSE or ECB")] = None,
    pit_orientation: Annotated[
        str, typer.Option(help="loss, or pnl if PITs are near 0 on bad days")
    ] = "loss",
    risk_sign: Annotated[str, typer.Option(help="positive or negative: the sign of VaR and ES")] = "positive",
) -> None:
    """Read a file exactly as the service would, and print its verdict and results.

    With --json, each portfolio of the file is one object on one line.
    """
    conventions = PortfolioSettings.model_validate(
        {
            "rulebook": rulebook,
            "level": level,
            "calendar": calendar,
            "pit_orientation": pit_orientation,
            "risk_sign": risk_sign,
        }
    )
    policy, wanted = Policy(), parse_period(period)
    for history in read_histories(
        file.read_bytes(), Options(portfolio="file"), conventions, Settings(), policy.window
    ):
        window = history.need(wanted)
        with caching_tables():
            verdict, results = (
                judge(window, wanted.name, policy),
                Plan(policy=policy).results(window.days.series()),
            )
        if as_json:
            print(json.dumps({"verdict": verdict.model_dump(mode="json"), "results": results}))
        else:
            print_results(map(ResultView.model_validate, results))
            console().print(f"{verdict.days} days, from {verdict.first} to {verdict.last}")
            print_verdicts([verdict])
