"""Says by which conventions a portfolio's values are read, and whence they come."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from tailwatch.days.fields import CAPITAL_FIELDS, PNL_FIELDS, split_field
from tailwatch.days.portfolio import PortfolioState
from tailwatch.reading.records import Part
from tailwatch.schemas.layouts import Layout
from tailwatch.schemas.submissions import Convention, Source


@dataclass(frozen=True)
class GivenConventions:
    """The conventions that came with a file, in place of its portfolios' own."""

    by_name: Mapping[str, Convention]

    @classmethod
    def of(cls, sent: Layout, with_layout: Layout) -> "GivenConventions":
        """Return those of the options as sent, and as filled in from a saved layout."""
        by_name = {}
        for name, value in with_layout.conventions.items():
            source = Source.OPTION if name in sent.conventions else Source.LAYOUT
            by_name[name] = Convention(value=value, source=source)
        return cls(by_name)

    def applied_to(
        self,
        portfolio: PortfolioState,
        part: Part,
        fields: Collection[str],
        is_new: bool = False,
    ) -> dict[str, Convention]:
        """Return the conventions that bear on these fields of a portfolio's rows."""
        own = Source.DEFAULT if is_new else Source.PORTFOLIO
        conventions = {}
        for name in _bearing_on(fields):
            setting = Convention(value=getattr(portfolio, name), source=own)
            conventions[name] = self.by_name.get(name, setting)

        if "pnl_sign" in conventions and part.losses:
            if part.losses.issuperset(set(fields).intersection(PNL_FIELDS)):
                conventions["pnl_sign"] = _from_header("loss")
            else:
                names = sorted(part.names[field] for field in part.losses)
                conventions["loss_columns"] = _from_header(", ".join(names))
        if "risk_sign" in conventions and part.negatives:
            names = sorted(part.names[field] for field in part.negatives)
            conventions["negative_columns"] = Convention(
                value=", ".join(names), source=Source.OPTION
            )
        if "pit_scale" in conventions and part.pit_in_percent_signs:
            conventions["pit_scale"] = _from_header("percent")
        if part.units:
            conventions["units"] = _from_header(str(part.units))
        elif portfolio.units:
            conventions["units"] = Convention(value=portfolio.units, source=own)
        return conventions


def _bearing_on(fields: Collection[str]) -> list[str]:
    """Return the names of the settings that decide how these fields are read."""
    names = []
    if any(field in PNL_FIELDS for field in fields):
        names.append("pnl_sign")
    if any(split_field(field) or field in CAPITAL_FIELDS for field in fields):
        names.append("risk_sign")
    if "pit" in fields:
        names += ["pit_orientation", "pit_scale"]
    return names


def _from_header(value: str) -> Convention:
    return Convention(value=value, source=Source.HEADER)
