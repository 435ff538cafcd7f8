"""What "better" and "worse" mean, for each thing that a verdict says."""

from enum import StrEnum

from tailwatch.schemas.verdicts import Verdict


class Measure(StrEnum):
    """Each value is also the kind of the work item that its worsening raises."""

    REGULATORY_LIGHT = "regulatory_light"
    STATISTICAL_LIGHT = "statistical_light"
    ELIGIBILITY = "eligibility"
    WATCH = "watch"
    DOUBT = "doubt"


ALARM = "on"
# Grey is worse than green, so that sending less does not pass unseen.
LIGHTS = ["green", "grey", "amber", "red"]
ELIGIBILITIES = ["eligible", "unknown", "ineligible"]
SCALES = {
    Measure.REGULATORY_LIGHT: LIGHTS,
    Measure.STATISTICAL_LIGHT: LIGHTS,
    Measure.ELIGIBILITY: ELIGIBILITIES,
}


def measures_of(verdict: Verdict | None) -> dict[Measure, str | None]:
    """Return each measure's value in words, or None where it has none."""
    values: dict[Measure, str | None] = dict.fromkeys(Measure)
    if verdict is None:
        return values
    values[Measure.REGULATORY_LIGHT] = verdict.regulatory.light
    values[Measure.STATISTICAL_LIGHT] = verdict.statistical.light
    if verdict.regulatory.eligibility:
        values[Measure.ELIGIBILITY] = verdict.regulatory.eligibility.status
    if verdict.watch and verdict.watch.alarm:
        values[Measure.WATCH] = ALARM
    if verdict.doubts:
        values[Measure.DOUBT] = " ".join(sorted(verdict.doubts))
    return values


def is_worse(measure: Measure, value: str | None, than: str | None) -> bool:
    """Return whether `value` shows a trouble that `than` does not.

    On a scale, no value ranks with grey and with unknown. Off the scales, each word
    is a trouble of its own, so a new doubt is worse even beside an old one.
    """
    if measure in SCALES:
        scale = SCALES[measure]
        return scale.index(value or scale[1]) > scale.index(than or scale[1])
    return not set((value or "").split()) <= set((than or "").split())
