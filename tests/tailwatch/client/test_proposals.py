"""Decisions through the client. The commands' tests take each kind through it too."""

import httpx
import pytest

from tailwatch.client import Refused, Unreachable
from tailwatch.schemas.protocol import NDJSON
from tests.wires import AMBER_DAYS, AN_EXCEPTION, Wire, answered_by, trail

PROGRESS = '{"progress": {"done": 1, "total": 2}}\n'
# How to read something's tag, and how to change it to a value with a tag.
PUTS = {
    "bank": (
        lambda client: client.bank("acme"),
        lambda client, n, tag: client.set_bank("acme", name=f"A{n}", if_match=tag),
    ),
    "portfolio": (
        lambda client: client.portfolio("acme", "equities"),
        lambda client, n, tag: client.register_portfolio(
            "acme", "equities", name=f"A{n}", if_match=tag
        ),
    ),
    "policy": (
        lambda client: client.policy(),
        lambda client, n, tag: client.set_policy("why", window=100 * n, if_match=tag),
    ),
    "calendar": (
        lambda client: client.calendar("ECB"),
        lambda client, n, tag: client.set_closing_day(
            "ECB", f"2024-03-1{n}", True, "why", if_match=tag
        ),
    ),
    "layout": (
        lambda client: client.save_layout("acme", "daily"),
        lambda client, n, tag: client.save_layout(
            "acme", "daily", sheet=f"A{n}", if_match=tag
        ),
    ),
}


@pytest.fixture
def client(lite):
    return Wire(lite).client()


def streaming(text):
    """Return a client that gets this stream in answer to everything."""
    headers = {"Content-Type": NDJSON}
    return answered_by(lambda _: httpx.Response(200, headers=headers, text=text))


def test_a_ruling_is_previewed_with_progress_and_confirmed(lite, client):
    lite.settle(AMBER_DAYS)
    proposal = client.propose.ruling("2024-03-01", "2024-03-31", "A shock")
    steps = []
    seen = proposal.preview(steps.append)
    assert [(step.done, step.total) for step in steps] == [(1, 1)]
    assert seen.effects[0].periods[0].after.multiplier == 1.5
    assert client.rulings() == []
    applied = proposal.confirm(seen)
    assert applied.changed is True
    assert [ruling.id for ruling in client.rulings()] == [applied.answer.id]


def test_a_day_is_disregarded_and_reinstated(lite, client):
    lite.settle(AMBER_DAYS)
    assert client.disregard("acme", "equities", AN_EXCEPTION, "why").disregarded
    assert not client.reinstate("acme", "equities", AN_EXCEPTION, "why").disregarded


@pytest.mark.parametrize("kind", PUTS)
def test_a_put_with_a_stale_tag_is_refused(client, kind):
    read, change = PUTS[kind]
    etag = read(client).etag
    change(client, 1, etag)
    with pytest.raises(Refused, match="has changed since you read it"):
        change(client, 2, etag)


def test_a_preview_without_a_token_confirms_nothing(lite, client):
    proposal = client.propose.bank_settings("acme", name="Apex")
    seen = proposal.preview().model_copy(update={"preview": None})
    with pytest.raises(ValueError, match="no token"):
        proposal.confirm(seen)


def test_a_dry_run_among_the_settings_is_not_a_real_change(lite, client):
    before = trail(lite)
    with pytest.raises(TypeError, match=r"client\.propose"):
        client.set_bank("acme", name="Apex", dry_run=True)
    assert trail(lite) == before


@pytest.mark.parametrize("ending", ["", '{"answer": {"dry_'])
def test_a_stream_that_is_cut_short_is_no_preview(ending):
    with pytest.raises(Unreachable, match="ended before its answer"):
        streaming(PROGRESS + ending).propose.policy("why").preview(lambda _: None)


def test_a_problem_at_the_end_of_a_stream_is_a_refusal():
    problem = '{"problem": {"type": "a", "title": "b", "status": 500, "detail": "Oh"}}'
    with pytest.raises(Refused, match="Oh"):
        streaming(PROGRESS + problem).propose.policy("why").preview(lambda _: None)
