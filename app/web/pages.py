"""The headers that every HTML page carries."""

from fastapi.responses import HTMLResponse

POLICY = "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"


def html_response(text: str, status: int = 200, policy: str = POLICY) -> HTMLResponse:
    headers = {
        "Content-Security-Policy": policy,
        "Cache-Control": "no-store",
        "Referrer-Policy": "same-origin",
    }
    return HTMLResponse(text, status, headers | {"X-Content-Type-Options": "nosniff"})
