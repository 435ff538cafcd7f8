"""The headers that every HTML page carries."""

from fastapi.responses import HTMLResponse

POLICY = (
    "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; "
    "frame-ancestors 'none'"
)


def html_response(text: str, status: int = 200, policy: str = POLICY) -> HTMLResponse:
    """Return a page that is never cached, under a content security policy."""
    headers = {
        "Content-Security-Policy": policy,
        "Cache-Control": "no-store",
        "Referrer-Policy": "same-origin",
        "X-Content-Type-Options": "nosniff",
    }
    return HTMLResponse(text, status, headers)
