"""A released import path. These are defined in `tailwatch.schemas.verdicts`."""

from tailwatch.schemas.verdicts import (
    Attribution,
    Count,
    PanelTestView,
    Regulatory,
    Statistical,
    Verdict,
)

__all__ = [
    "Attribution",
    "Count",
    "PanelTestView",
    "Regulatory",
    "Statistical",
    "Verdict",
]
