"""A released import path. These are defined in `tailwatch.schemas.methods`."""

from tailwatch.schemas.methods import ChosenTest, ResultView

__all__ = ["ChosenTest", "ResultView"]
