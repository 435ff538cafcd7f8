"""The docs must keep up with the product."""

import re

import pytest

from app.cli.catalogue import markdown_table
from app.settings import Settings
from tests.reference import ROOT
from tests.surface import openapi_document

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
# The API page shortens these paths to B and P.
BANK = "/v1/banks/{bank}"
PORTFOLIO = BANK + "/portfolios/{portfolio}"


def prose(page):
    """Return the text of a page without its blocks of code."""
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    """Return the anchors that GitHub makes from the headings of a page."""
    found = set()
    for heading in re.findall(r"^#+ (.+)$", prose(page), flags=re.MULTILINE):
        without_punctuation = re.sub(r"[^\w -]", "", heading.lower())
        found.add(without_punctuation.replace(" ", "-"))
    return found


def is_broken(link, page):
    """Return whether a link on the page names a file or a heading that is not there."""
    path, _, anchor = link.partition("#")
    target = page
    if path:
        target = page.parent / path
    if not target.exists():
        return True
    return bool(anchor) and anchor not in anchors(target)


def test_the_table_of_methods_is_the_catalogues():
    page = (DOCS / "methods.md").read_text()
    assert markdown_table() in page, "paste in `tailwatch methods --markdown`"


def test_every_setting_is_described():
    page = (DOCS / "operations.md").read_text()
    names = [name.upper() for name in Settings.model_fields]
    assert [name for name in names if f"`{name}`" not in page] == []


def test_every_route_is_described():
    page = (DOCS / "api.md").read_text()
    undescribed = set()
    for route in openapi_document()["paths"]:
        short_route = route.replace(PORTFOLIO, "P").replace(BANK, "B")
        if not re.search(rf"[` ]{re.escape(short_route)}`", page):
            undescribed.add(short_route)
    assert undescribed == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings_that_exist(page):
    links = re.findall(r"\]\(([^)]+)\)", page.read_text())
    assert [link for link in links if is_broken(link, page)] == []


def test_each_owner_of_a_rule_is_where_the_table_says():
    architecture = (DOCS / "architecture.md").read_text()
    owners = re.findall(r"\? \| `(?:\w+\.)?(\w+)` \| `(\S+)` \|", architecture)
    assert len(owners) > 20
    for name, path in owners:
        assert f"def {name}(" in (ROOT / path).read_text()
