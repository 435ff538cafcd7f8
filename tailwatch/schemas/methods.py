"""The catalogue of methods, a choice from it, and a result."""

from enum import StrEnum
from typing import Any

from pydantic import Field

from backtests.result import Direction, Inference, Light, Status
from tailwatch.schemas.base import Body, View


class ParameterView(View):
    """One parameter of a method, with the values that it accepts."""

    name: str
    description: str
    accepts: str
    choices: list[str]
    default: Any


class MethodView(View):
    """One statistical method of the catalogue."""

    name: str
    title: str
    question: str
    summary: str
    inputs: str
    hypothesis: str
    source: str
    takes_group: bool = Field(description="A joint test, for /v1/group-runs")
    parameters: list[ParameterView]


class ChosenTest(Body):
    """A method to run, with its parameters."""

    method: str = Field(max_length=100, examples=["kupiec"])
    params: dict[str, Any] = Field({}, examples=[{"level": 0.99}])


class Evidence(StrEnum):
    """What one test says of the model. A `prudent` test rejects it as too cautious."""

    NOTHING_FOUND = "nothing_found"
    AGAINST = "against"
    PRUDENT = "prudent"
    NO_TEST = "no_test"


class Strength(StrEnum):
    """What a question's tests say together. `clear` and `weak` point to a fault."""

    CLEAR = "clear"
    WEAK = "weak"
    CHANCE = "chance"
    PRUDENT = "prudent"
    NOTHING_FOUND = "nothing_found"
    NOT_TESTED = "not_tested"


class QuestionView(View):
    """One question that the tests ask, and their answer to it."""

    question: str
    evidence: Strength
    answer: str = Field(description="The answer in plain words")
    basis: str = Field(description="How many tests say so, in words")
    tests: int = Field(description="The tests that gave an answer")
    against: int = Field(description="Those that find a fault")
    prudent: int = Field(description="Those that reject the model for its prudence")


class ResultView(View):
    """What one test found."""

    method: str
    params: dict[str, Any]
    status: Status
    reason: str | None
    n: int = Field(description="Days used")
    statistic: float | None
    p_value: float | None = Field(description="The best for this sample size")
    inference: Inference | None
    p_value_asymptotic: float | None = Field(description="As the paper computes it")
    direction: Direction | None
    light: Light
    details: dict[str, Any]
    evidence: Evidence | None = Field(
        None, description="Unlike `light`, this tells prudence from a fault"
    )
