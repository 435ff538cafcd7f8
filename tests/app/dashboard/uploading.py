"""Uploads a file and sends the forms that follow, as a browser would."""

from html import unescape
from html.parser import HTMLParser

FILES = "/banks/acme/submissions"


class _Forms(HTMLParser):
    """Collects the values that each form of a page would send, by its action."""

    def __init__(self):
        super().__init__()
        self.forms = {}
        self._fields = {}
        self._select = None

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "form":
            self._fields = self.forms.setdefault(given.get("action"), {})
        elif tag == "select":
            self._select = given["name"]
        elif tag == "option":
            if "selected" in given or self._select not in self._fields:
                self._fields[self._select] = given.get("value")
        elif tag == "input" and given.get("type") != "file":
            is_unticked = given.get("type") == "checkbox" and "checked" not in given
            if not is_unticked:
                self._fields[given["name"]] = given.get("value", "")


def form_of(page, action=None):
    """Return the values of a page's form, by default of the one that posts to it."""
    parser = _Forms()
    parser.feed(page.text)
    return parser.forms[action or page.url.path]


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
