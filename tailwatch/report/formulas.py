"""Keeps a spreadsheet from taking text in a CSV file for a formula."""

# A spreadsheet takes a cell that begins with one of these for a formula.
FORMULA_SIGNS = tuple("=+-@＝＋－＠")


def guarded(text: str) -> str:
    """Return the text, with an apostrophe before it if it looks like a formula."""
    if text.lstrip().startswith(FORMULA_SIGNS):
        return "'" + text
    return text


def unguarded(cell: str) -> str:
    """Return a cell's text, without the apostrophe that `guarded` put before it."""
    text = cell.removeprefix("'")
    if guarded(text) == cell:
        return text
    return cell
