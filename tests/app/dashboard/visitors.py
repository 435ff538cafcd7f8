"""A visitor who sends the dashboard's forms without a browser."""

import html
import re

from tests.pages import signed_in, token


class Visitor:
    """A signed-in holder of one of a world's keys."""

    def __init__(self, world, holder):
        self.world = world
        self.browser = signed_in(world, holder)

    def read(self, path, **query):
        """Return the markup of a page."""
        return self.browser.get(path, params=query or None).raise_for_status().text

    def send(self, path, fields):
        """Send a form, and return the page that it leads to."""
        signed = fields | {"token": token(self.browser.get("/"))}
        return self.browser.post(path, data=signed).raise_for_status()

    def confirm(self, preview):
        """Confirm the decision that a page previews, and do the runs that follow."""
        shown = re.search(r'name="preview" value="([^"]+)"', preview.text)[1]
        answer = self.send(preview.url.path, {"preview": shown})
        self.world.work()
        return answer

    def decide(self, path, fields):
        """Send a decision's form, and confirm its preview."""
        return self.confirm(self.send(path, fields))


def words(markup):
    """Return the text of some markup, with single spaces."""
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())
