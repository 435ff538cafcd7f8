"""From a window of days to its verdict. No I/O, so the service and `tailwatch check` share it."""

from app.policy.schemas import Policy
from app.verdicts.regulatory import regulatory_light
from app.verdicts.schemas import Verdict
from app.verdicts.windows import Window


def judge(window: Window, period: str, policy: Policy) -> Verdict:
    regulatory = regulatory_light(window)
    return Verdict(
        **window.inputs.model_dump(include={"bank", "portfolio", "first", "last", "days", "provisional"}),
        period=period,
        light=regulatory.light,
        regulatory=regulatory,
        policy_version=policy.version,
    )
