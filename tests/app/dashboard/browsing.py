"""What the browser tests do to a page, and read from it."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect


def use(scope, role, name):
    """Press Enter on a control, and fail if it cannot take the keyboard's focus."""
    if role == "summary":
        target = scope.locator("summary", has_text=name).first
    else:
        target = scope.get_by_role(role, name=name, exact=True).first
    target.focus()
    expect(target).to_be_focused()
    target.press("Enter")


def upload(page, content):
    """Choose a CSV file with this content in the form for an upload."""
    page.get_by_label("File (CSV").set_input_files(
        {"name": "a.csv", "mimeType": "text/csv", "buffer": content}
    )


def drawn_charts(page):
    """Return how many of the page's charts have data."""
    page.wait_for_load_state()
    return page.evaluate(
        "Object.values(Chart.instances)"
        ".filter(chart => chart.data.datasets[0].data.length).length"
    )


def accessibility_faults(page):
    """Return the rule and the first element of each serious fault that axe finds."""
    violations = Axe().run(page).response["violations"]
    return [
        (violation["id"], violation["nodes"][0]["html"])
        for violation in violations
        if violation["impact"] in ("serious", "critical")
    ]
