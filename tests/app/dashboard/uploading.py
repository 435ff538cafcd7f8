"""Uploads a file and sends the forms that follow, as a browser would."""

from html import unescape

from tests.app.dashboard.page_forms import forms_in

FILES = "/banks/acme/submissions"


def form_of(page, action=None):
    """Return the values of a page's form, by default of the one that posts to it."""
    by_action = {form.action: form for form in forms_in(None, page.text)}
    return by_action[action or page.url.path].fields


def words(page):
    """Return a page's source with its entities decoded and its spaces made single."""
    return " ".join(unescape(page.text).split())


def preview_of(browser, content, **fields):
    """Upload a file with the button Preview, and return the page that follows."""
    data = form_of(browser.get(FILES)) | fields | {"preview": "true"}
    return browser.post(FILES, data=data, files={"file": ("day.csv", content)})


def submit(browser, page, edits=None, **more_edits):
    """Edit a preview, press Submit, and return the page that follows."""
    return browser.post(page.url.path, data=form_of(page) | (edits or {}) | more_edits)


def update(browser, page, edits=None, **more_edits):
    """Edit a preview, press "Update the preview", and return the new one."""
    return submit(browser, page, edits, update="true", **more_edits)
