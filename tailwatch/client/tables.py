"""The client's lists, which can become DataFrames. pandas is imported only then."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from pydantic import BaseModel

from tailwatch.client.answers import Model
from tailwatch.days.fields import MEASURES, risk_field
from tailwatch.report.rows import flat
from tailwatch.schemas.verdicts import Verdict


class Rows(list[Model]):
    """A list of the service's answers that can also become a DataFrame."""

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with one row for each item.

        A nested field gets a column of its own, such as `actor_role` or `var_99`.
        Dates and times are `datetime64`.
        """
        try:
            import pandas
        except ImportError:
            raise ImportError(
                "A DataFrame needs pandas. Install it with `pip install pandas`."
            ) from None
        frame = pandas.DataFrame([_cells_of(item) for item in self])
        for column in frame.columns:
            values = frame[column].dropna()
            if len(values) > 0 and all(isinstance(value, date) for value in values):
                frame[column] = pandas.to_datetime(frame[column])
        return frame


def _cells_of(item: BaseModel) -> dict[str, object]:
    """Return an item's values by column. A verdict has the columns of its CSV."""
    cells = _flattened(item.model_dump(by_alias=True, warnings=False))
    if not isinstance(item, Verdict):
        return cells
    verdict_cells = flat(item)
    for column in verdict_cells:
        if isinstance(cells.get(column), date):  # `flat` has it as text
            verdict_cells[column] = cells[column]
    return verdict_cells


def _flattened(fields: Mapping[str, Any], prefix: str = "") -> dict[str, object]:
    """Return nested fields as one dict, whose names are joined by underscores."""
    cells: dict[str, object] = {}
    for name, value in fields.items():
        if not isinstance(value, Mapping):
            cells[f"{prefix}{name}"] = value
        elif name in MEASURES and all(map(_is_level, value)):
            for level, amount in value.items():
                cells[prefix + risk_field(name, float(level))] = amount
        else:
            cells.update(_flattened(value, f"{prefix}{name}_"))
    return cells


def _is_level(key: object) -> bool:
    """Return whether a key is a confidence level, such as "0.99"."""
    return str(key).startswith("0.")
