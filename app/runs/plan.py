"""The row of a run that is yet to be queued."""

from app.storage.base import new_id
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Lane, Run
from tailwatch.days.periods import Period
from tailwatch.schemas.runs import Inputs
from tailwatch.verdicts.plan import Plan


def plan_run(portfolio: Portfolio, period: Period, inputs: Inputs, plan: Plan) -> Run:
    return Run(
        id=new_id(),
        kind="verdict" if plan.makes_verdict else "tests",
        bank=portfolio.bank,
        portfolio=portfolio.number,
        period=period.name,
        request=plan.model_dump(mode="json"),
        inputs=inputs.model_dump(mode="json"),
        basis=inputs.basis(),
        work=plan.work(inputs.data_sha256),
        owner=portfolio.bank,
        lane=Lane.PROMPT if plan.makes_verdict else Lane.BULK,
    )
