"""The multiplier in force, which verdicts and previews both give."""

from tailwatch.schemas.base import View


class InForce(View):
    """The multiplier that binds today, and the closed quarter that set it."""

    period: str
    multiplier: float
