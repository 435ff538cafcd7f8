"""How much a file may hold. The service's settings include these."""

import os
from typing import Self

from pydantic import BaseModel, ConfigDict, PositiveInt

from tailwatch.problems import TooLarge


class Limits(BaseModel):
    """The most that one submission may hold."""

    model_config = ConfigDict(frozen=True)

    max_submission_bytes: PositiveInt = 20 * 2**20
    max_submission_rows: PositiveInt = 200_000
    max_submission_values: PositiveInt = 2_400_000
    max_submission_periods: PositiveInt = 20_000
    max_submission_work: PositiveInt = 4000
    max_levels: PositiveInt = 32

    @classmethod
    def from_environment(cls) -> Self:
        """Return the limits that variables such as TAILWATCH_MAX_LEVELS set."""
        variables = {name.lower(): value for name, value in os.environ.items()}
        given = {name: variables.get(f"tailwatch_{name}") for name in cls.model_fields}
        return cls.model_validate(
            {name: value for name, value in given.items() if value}
        )


def too_many_rows(limits: Limits) -> TooLarge:
    """Return the refusal of a file with too many rows."""
    return TooLarge(
        f"The file is past the limit of {limits.max_submission_rows:,} rows "
        "(TAILWATCH_MAX_SUBMISSION_ROWS). Send it in parts."
    )


def too_many_values(limits: Limits) -> TooLarge:
    """Return the refusal of a file with too many values."""
    return TooLarge(
        f"The file is past the limit of {limits.max_submission_values:,} values "
        "(TAILWATCH_MAX_SUBMISSION_VALUES). Send it in parts."
    )
