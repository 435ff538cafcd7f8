"""The docs must keep up with the product."""

import re

import pytest

from app.cli.catalogue import markdown_table
from app.settings import Settings
from tests.app.web.test_access import ACCESS, BANK, PORTFOLIO
from tests.reference import ROOT

DOCS = ROOT / "docs"


def test_the_table_of_methods_is_the_catalogues():
    assert markdown_table() in (DOCS / "methods.md").read_text(), (
        "paste in `tailwatch methods --markdown`"
    )


def test_every_setting_and_route_is_described():
    operations, api = (
        (DOCS / "operations.md").read_text(),
        (DOCS / "api.md").read_text(),
    )
    assert [
        name for name in Settings.model_fields if f"`{name.upper()}`" not in operations
    ] == []
    routes = {route.replace(PORTFOLIO, "P").replace(BANK, "B") for _, route in ACCESS}
    assert [
        route for route in routes if not re.search(rf"[` ]{re.escape(route)}`", api)
    ] == []


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_each_owner_of_a_rule_is_where_the_table_says():
    architecture = (DOCS / "architecture.md").read_text()
    owners = re.findall(r"\? \| `(?:\w+\.)?(\w+)` \| `(\S+)` \|", architecture)
    assert len(owners) > 20
    for name, path in owners:
        assert f"def {name}(" in (ROOT / path).read_text()
