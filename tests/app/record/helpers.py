"""Short ways to change and to read the usual portfolio's record."""

from tests.reference import DATA
from tests.world import P

CASES = DATA / "cases" / "record"
WHY = {"reason": "A slip"}


def put(world, **settings):
    answer = world.supervisor.put(P, json=settings)
    world.work()
    return answer


def count(world, period="latest"):
    return world.verdict(period)["regulatory"]["exceptions"]


def said(document):
    return {finding["code"]: finding["message"] for finding in document["findings"]}


def register(world, **params):
    return world.viewer.get(f"{P}/exceptions", params=params).json()["items"]
