"""From a window of days to its verdict."""

from backtests import statistical_light
from tailwatch.findings.quality import findings_on
from tailwatch.schemas.policy import Policy
from tailwatch.schemas.verdicts import WORST_FIRST, Statistical, Verdict
from tailwatch.verdicts.regulatory import regulatory_light
from tailwatch.verdicts.windows import Window


def judge(window: Window, period: str, policy: Policy) -> Verdict:
    regulatory = regulatory_light(window)
    statistical = Statistical.model_validate(
        statistical_light(window.days.series(), policy.amber_at, policy.red_at)
    )
    return Verdict(
        **window.inputs.model_dump(include={"bank", "portfolio", "first", "last", "days", "provisional"}),
        period=period,
        light=min(regulatory.light, statistical.light, key=WORST_FIRST.index),
        regulatory=regulatory,
        statistical=statistical,
        findings=findings_on(window.days, window.inputs.portfolio, window.inputs.calendar),
        policy_version=policy.version,
    )
