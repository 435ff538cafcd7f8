"""Small pieces of text and HTML with which the schemas describe themselves."""

from collections.abc import Iterable, Sequence
from html import escape

COLOURS = {"green": "#1b7a3d", "amber": "#946200", "red": "#c0261d", "grey": "#66778a"}


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def _cell(value: object, tag: str) -> str:
    text = escape("–" if value is None else str(value))
    if text in COLOURS:
        text = f'<b style="background:{COLOURS[text]};color:#fff;padding:1px 8px;border-radius:9px">{text}</b>'
    return f'<{tag} style="text-align:left">{text}</{tag}>'


def html_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """For a notebook. Its classes keep MathJax from taking a dollar sign for a formula."""
    head = "".join(_cell(name, "th") for name in header)
    body = "".join(
        f"<tr>{''.join(_cell(value, 'td') for value in row)}</tr>" for row in rows
    )
    start = '<table class="tex2jax_ignore mathjax_ignore">'
    return f"{start}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def p_text(p_value: float | None) -> str:
    if p_value is None:
        return "–"
    return f"{p_value:.3f}" if p_value >= 0.001 else "< 0.001"
