"""The reasons for a desk's eligibility."""

from enum import StrEnum


class Reason(StrEnum):
    """Why a desk is not eligible, or is so only with a surcharge.

    Each value is the sentence that a verdict gives, with places for its figures.
    """

    PAST_LIMIT = (
        "{exceptions} exceptions at {level} on {pnl} P&L exceed the limit of {limit}."
    )
    TOO_MANY_DAYS = "The limits are for {year} days, and this period has more."
    TOO_FEW_DAYS = "The limits need {year} days, and there are {days}."
    LIMITS_UNTESTED = "Not tested on {year} days: {series}."

    RED_ZONE = "Attribution is red."
    STILL_OUT = (
        "It was out in the quarter before, and returns only with green attribution."
    )
    ATTRIBUTION_UNTESTED = "Attribution was not tested."
    NO_ZONE = "Attribution has no zone."
    UNKNOWN_PAST = (
        "Attribution is in the middle zone, "
        "and nothing shows that the desk was in before."
    )
    SURCHARGE = "Attribution is in the middle zone, which brings a surcharge."

    KEPT = "A supervisor keeps it in the model."


def in_todays_words(reason: str) -> str:
    """Return a stored verdict's reason as this version would word it."""
    return reason.replace(" pass the limit of ", " exceed the limit of ")
