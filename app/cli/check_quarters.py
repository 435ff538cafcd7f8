"""The grid of past quarters that `tailwatch check` prints, one year to a line."""

from rich.text import Text

from app.cli.output import console, light
from tailwatch.rulebooks import YEAR
from tailwatch.schemas.verdicts import Regulatory

MOST_YEARS = 6
QUARTER_WIDTH = 17
INDENT = " " * 8
LEGEND = f"Regulatory light and exceptions (* on under {YEAR} days)"

# The regulatory result of each quarter, by a name such as "2024Q4", oldest first.
Quarters = dict[str, Regulatory]


def print_quarters(quarters: Quarters, in_full: bool) -> None:
    """Print the grid. Unless `in_full`, early years give only their worst quarter."""
    out = console()
    years = _by_year(quarters)
    if not in_full and len(years) > MOST_YEARS:
        hidden: Quarters = {}
        for year in years[:-MOST_YEARS]:
            hidden.update(year)
        worst = worst_quarter(hidden)
        out.print(Text.assemble(INDENT, "The worst before these: ", worst))
        years = years[-MOST_YEARS:]
    for year in years:
        out.print(_year_line(year))


def worst_quarter(quarters: Quarters) -> Text:
    """Return the cell of the worst of the quarters."""
    name = min(quarters, key=lambda name: quarters[name].severity)
    return _cell(name, quarters[name])


def _by_year(quarters: Quarters) -> list[Quarters]:
    """Return the quarters of each year, oldest first."""
    years: dict[str, Quarters] = {}
    for name, regulatory in quarters.items():
        year, _, _ = name.partition("Q")
        years.setdefault(year, {})[name] = regulatory
    return list(years.values())


def _year_line(year: Quarters) -> Text:
    """Return a year's cells, starting in the column of its first quarter."""
    _, _, first_quarter = next(iter(year)).partition("Q")
    empty_columns = int(first_quarter) - 1
    line = Text(INDENT + " " * QUARTER_WIDTH * empty_columns)
    for name, regulatory in year.items():
        cell = _cell(name, regulatory)
        line += cell + " " * max(1, QUARTER_WIDTH - len(cell))
    line.rstrip()
    return line


def _cell(name: str, regulatory: Regulatory) -> Text:
    """Return text such as "2023Q4 red 12*". The star marks a short window."""
    cell = Text.assemble(f"{name} ", light(regulatory.light))
    if regulatory.exceptions is not None:
        cell.append(f" {regulatory.exceptions}")
    if regulatory.days and regulatory.days < YEAR:
        cell.append("*")
    return cell
