"""Small pieces of text and HTML: counts, p-values, and tables for a notebook."""

from collections.abc import Iterable, Sequence
from html import escape

SMALLEST_P_VALUE_SHOWN = 0.001
COLOURS = {"green": "#1b7a3d", "amber": "#946200", "red": "#c0261d", "grey": "#66778a"}


def counted(number: int, one: str, many: str = "") -> str:
    """Return a number with its noun, such as "1 loss" or "1,200 losses".

    `many` is the plural, where that is not `one` with an "s".
    """
    if number == 1:
        return f"{number:,} {one}"
    plural = many or f"{one}s"
    return f"{number:,} {plural}"


def listed(names: Sequence[str]) -> str:
    """Return names as they read in a sentence, such as "a, b and c"."""
    *others, last = names
    if not others:
        return last
    return f"{', '.join(others)} and {last}"


def doubt_words(codes: Iterable[str]) -> str:
    """Return the codes of a verdict's doubts as words, such as "unread column"."""
    words = ", ".join(codes).replace("_", " ")
    return words.replace("pit ", "PIT ").replace(" var", " VaR")


def expected_text(count: float) -> str:
    """Return an expected count to one decimal, or to two digits if it is below 1."""
    if count < 1:
        return f"{count:.2g}"
    return f"{count:,.1f}"


def p_text(p_value: float | None) -> str:
    """Return a p-value to three decimals, "< 0.001" below that, or a dash for none."""
    if p_value is None:
        return "–"
    if p_value >= SMALLEST_P_VALUE_SHOWN:
        return f"{p_value:.3f}"
    return "< 0.001"


def html_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """Return an HTML table for a notebook, with every value escaped.

    Its classes keep MathJax from taking a dollar sign for the start of a formula.
    """
    head = _row(header, "th")
    body = "".join(_row(row, "td") for row in rows)
    start = '<table class="tex2jax_ignore mathjax_ignore">'
    return f"{start}<thead>{head}</thead><tbody>{body}</tbody></table>"


def _row(values: Sequence[object], tag: str) -> str:
    """Return a table row whose cells have this tag."""
    cells = "".join(_cell(value, tag) for value in values)
    return f"<tr>{cells}</tr>"


def _cell(value: object, tag: str) -> str:
    """Return a table cell. The name of a light is shown in its colour."""
    if value is None:
        value = "–"
    text = escape(str(value))
    if text in COLOURS:
        style = (
            f"background:{COLOURS[text]};color:#fff;padding:1px 8px;border-radius:9px"
        )
        text = f'<b style="{style}">{text}</b>'
    return f'<{tag} style="text-align:left">{text}</{tag}>'
