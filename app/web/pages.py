"""The headers that every HTML page carries."""

from fastapi.responses import HTMLResponse

POLICY = (
    "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; "
    "frame-ancestors 'none'"
)


def page_headers(policy: str = POLICY) -> dict[str, str]:
    """Return the headers of a page that is never cached, under a security policy."""
    return {
        "Content-Security-Policy": policy,
        "Cache-Control": "no-store",
        "Referrer-Policy": "same-origin",
        "X-Content-Type-Options": "nosniff",
    }


def html_response(text: str, status: int = 200, policy: str = POLICY) -> HTMLResponse:
    """Return a whole page, with those headers."""
    return HTMLResponse(text, status, page_headers(policy))
