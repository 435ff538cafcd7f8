"""What must hold after each step of a random history."""

from collections import Counter

from tests.world import P

LIGHTS = ["green", "grey", "amber", "red"]
STATUSES = ["eligible", "unknown", "ineligible"]


def light_by_size(series, *_, **__):
    """A cheap statistical light, which turns amber on three losses of 22 or more."""
    large = 0 if series.pnl is None else int((series.pnl <= -22).sum())
    return {
        "light": "amber" if large >= 3 else "green",
        "reason": None,
        "p_value": 0.5,
        "conservative": False,
        "findings": [],
        "panel": [],
    }


def listed(world, path, **filters):
    answer = world.supervisor.get(path, params={"limit": 10_000, **filters})
    return answer.raise_for_status().json()["items"]


def check_lists(world, worklist, inputs=None, regulatory=None):
    """The worklist, both lists of exceptions and the verdict on `latest` agree."""
    across = listed(world, "/v1/exceptions")
    year_from = str(inputs.first) if inputs and inputs.days == 250 else ""
    own = [
        case | {"bank": "acme", "portfolio": "equities", "explanations_left_out": 0}
        for case in listed(world, f"{P}/exceptions")
        if case["date"] >= year_from
        or (case["excess"] or 0) > 0
        or case["removed"]
        or case["version"]
    ]
    assert across == own

    counts = Counter({item["kind"]: item["count"] for item in worklist})
    overdue = [case for case in across if case["overdue"]]
    assert listed(world, "/v1/exceptions", overdue=True) == overdue
    assert counts["overdue"] == len(overdue)
    assert counts["removed_exceptions"] == sum(bool(case["removed"]) for case in across)
    assert counts["review"] == sum(case["status"] == "explained" for case in across)
    for case in overdue:
        assert case["still_counts_for_desk"] or not case["disregarded"]

    if inputs:
        counted = Counter(
            pnl
            for case in across
            if case["counted"] and case["date"] >= str(inputs.first)
            for pnl in case["pnl"]
        )
        at_99 = [count for count in regulatory.counts if count.level == 0.99]
        assert counted == Counter({count.pnl: count.before_rulings for count in at_99})


def badness(regulatory):
    """Each light, count and multiplier as a number. A verdict that is gone has none."""
    if regulatory is None:
        return Counter(light=LIGHTS.index("grey"), status=STATUSES.index("unknown"))
    status = regulatory.eligibility.status if regulatory.eligibility else "unknown"
    found = Counter({(c.pnl, c.level): c.exceptions for c in regulatory.counts})
    for count in regulatory.counts:
        found["desk", count.pnl, count.level] = count.for_desk_limit or 0
    found["light"] = LIGHTS.index(regulatory.light)
    found["status"] = STATUSES.index(status)
    found["multiplier"] = regulatory.multiplier or 0
    return found


def check_guard(worklist, submission, earlier, later, was_in_force, in_force):
    """Each verdict that a correction improved has an item. Returns how many did."""
    improved = {
        period
        for period, regulatory in earlier.items()
        if badness(regulatory) - badness(later.get(period))
    }
    if was_in_force and (in_force is None or in_force[1] < was_in_force[1]):
        improved.add("latest")
    raised = {item["period"] for item in worklist if item["submission"] == submission}
    assert improved <= raised
    return len(improved)
