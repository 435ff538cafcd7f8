"""An old import path, kept only for programs that were written against a release.

Nothing is defined here. New code imports from `tailwatch.schemas.verdicts`.
"""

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
