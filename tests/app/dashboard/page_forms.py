"""Finds a form on a page without a browser, and sends it as a browser would."""

from dataclasses import dataclass, field
from html.parser import HTMLParser


@dataclass
class PageForm:
    """A form's address and fields, as its page offered them."""

    browser: object
    action: str
    fields: dict = field(default_factory=dict)
    text: str = ""

    def send(self, edits=None):
        """Send the form with these edits, and return the page that follows.

        A value of None clears a box.
        """
        fields = self.fields | (edits or {})
        data = {name: value for name, value in fields.items() if value is not None}
        return self.browser.post(self.action, data=data)

    def decide(self, edits=None):
        """Send the form, confirm its preview, and return the page that follows."""
        preview = self.send(edits)
        return _find(self.browser, preview.text, "Confirm").send()


def form_on(browser, path, button):
    """Return the one form of a page that holds the words of this button."""
    return _find(browser, browser.get(path).raise_for_status().text, button)


def forms_in(browser, html):
    """Return all the forms in a page's markup."""
    parser = _Forms(browser)
    parser.feed(html)
    return parser.forms


def _find(browser, html, button):
    (found,) = [form for form in forms_in(browser, html) if button in form.text]
    return found


class _Forms(HTMLParser):
    """Collects the forms of a page, with the words of their buttons."""

    def __init__(self, browser):
        super().__init__()
        self.browser = browser
        self.forms = []
        self.tag = None
        self.name = None

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.tag = tag
        if tag == "form":
            self.forms.append(PageForm(self.browser, attrs.get("action")))
        elif tag == "button":
            self.forms[-1].text += attrs.get("aria-label", "")
        elif tag in ("select", "textarea"):
            self.name = None if "disabled" in attrs else attrs["name"]
        elif tag == "option" and self.name:
            if "selected" in attrs or self.name not in self.forms[-1].fields:
                self.forms[-1].fields[self.name] = attrs.get("value")
        elif tag == "input" and attrs.get("type") != "file":
            is_ticked_kind = attrs.get("type") in ("checkbox", "radio")
            is_cleared = is_ticked_kind and "checked" not in attrs
            if not is_cleared and "disabled" not in attrs:
                self.forms[-1].fields[attrs["name"]] = attrs.get("value", "")

    def handle_data(self, data):
        if self.tag == "button":
            self.forms[-1].text += data
        elif self.tag == "textarea" and self.name:
            self.forms[-1].fields[self.name] = data

    def handle_endtag(self, tag):
        self.tag = None
