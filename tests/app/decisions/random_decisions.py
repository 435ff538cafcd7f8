"""A small population of portfolios, and random decisions of each kind about it."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from app.cli.demo_data import recent_weekdays

TODAY = date(2025, 1, 9)
PORTFOLIOS = {
    ("acme", "firm"): {"level": "bank", "rulebook": "crr366", "calendar": "XPAR"},
    ("acme", "equities"): {"rulebook": "crr", "calendar": "XPAR", "due_within": 3},
    ("acme", "rates"): {"rulebook": "frtb"},
    ("rival", "firm"): {"level": "bank", "rulebook": "us", "calendar": "NYSE"},
    ("rival", "credit"): {"rulebook": "frtb", "calendar": "XNYS"},
}
SCOPES = ["multiplier", "multiplier_and_desk_limits"]
DATES = recent_weekdays(340, date(2024, 12, 27))


class Asked(NamedTuple):
    method: str
    path: str
    body: dict


def populate(world, seed):
    """Give each portfolio a history that lies near the bounds of its zones."""
    rng = np.random.default_rng(seed)
    for (bank, name), settings in PORTFOLIOS.items():
        world.admin.put(path_of(bank, name), json=settings).raise_for_status()
        pnl = rng.normal(0, rng.uniform(1.1, 1.45), len(DATES))
        noise = rng.normal(0, 0.2, (2, len(DATES)))
        days = [
            {
                "date": str(day),
                "pnl": pnl[i],
                "actual_pnl": pnl[i] + noise[0, i],
                "theoretical_pnl": pnl[i] + noise[1, i] / 4,
                "var": {"0.99": 2.33 + i % 7 / 100, "0.975": 1.96 + i % 7 / 100},
            }
            for i, day in enumerate(DATES)
        ]
        world.admin.post(
            f"/v1/banks/{bank}/submissions",
            params={"portfolio": name},
            json={"observations": days},
        ).raise_for_status()
    world.work()


def path_of(bank, name):
    return f"/v1/banks/{bank}/portfolios/{name}"


def any_portfolio(rng):
    return path_of(*rng.choice(list(PORTFOLIOS)))


def ruling(world, rng):
    first = rng.choice(DATES)
    last = first + timedelta(days=rng.choice([0, 20, 90]))
    body = {"from": str(first), "to": str(last)}
    body["pnl"] = rng.choice(["both", "both", "hypothetical", "actual"])
    body["scope"] = rng.choice(SCOPES)
    bank, name = rng.choice(list(PORTFOLIOS))
    whom = [{}, {"banks": [bank]}, {"portfolios": [{"bank": bank, "portfolio": name}]}]
    return Asked("POST", "/v1/rulings", body | rng.choice(whom))


def undoing(world, rng):
    rulings = world.admin.get("/v1/rulings").json()["items"]
    standing = [each["id"] for each in rulings if not each["undone_at"]]
    if not standing:
        return ruling(world, rng)
    return Asked("POST", f"/v1/rulings/{rng.choice(standing)}/undo", {})


def disregard(world, rng):
    path = f"{any_portfolio(rng)}/exceptions"
    entries = world.admin.get(path).json()["items"]
    entries = [entry for entry in entries if not entry["ruling"]]
    if not entries:
        return undoing(world, rng)
    disregarded = [entry for entry in entries if entry["disregarded"]]
    if disregarded and rng.random() < 0.6:
        return Asked("POST", f"{path}/{rng.choice(disregarded)['date']}/reinstate", {})
    entry = rng.choice(entries)
    if entry["disregarded"]:
        return Asked("POST", f"{path}/{entry['date']}/reinstate", {})
    body = {"scope": rng.choice(SCOPES)}
    return Asked("POST", f"{path}/{entry['date']}/disregard", body)


def calendar_day(world, rng):
    calendar = rng.choice(["XPAR", "XPAR", "NYSE", "XATH", "weekdays"])
    recent = TODAY - timedelta(days=rng.randrange(12))
    day = rng.choice([recent, recent, rng.choice(DATES), date(2024, 6, 29)])
    closed = rng.choice([True, True, False, None])
    return Asked("PUT", f"/v1/calendars/{calendar}/days/{day}", {"closed": closed})


def policy(world, rng):
    terms = [{"amber_at": rng.choice([0.02, 0.05, 0.4])}, {"red_at": 0.0005}]
    terms += [{"red_at": 0.02}, {"window": rng.choice([200, 250])}]
    body = rng.choice(terms) | {"recompute_latest": rng.random() < 0.7}
    return Asked("PUT", "/v1/policy", body)


def legal_settings(rng):
    """Return one setting that a bank's defaults and a portfolio both have."""
    day = str(rng.choice(DATES))
    rulebook = rng.choice(["frtb", "crr", "crr366", "basel2"])
    kind = rng.choice(
        [{"kind": "add_on", "value": 0.25}, {"kind": "hypothetical_only"}]
    )
    choices = [
        {"rulebook": rulebook},
        {"rulebooks": [{"from": day, "rulebook": rulebook}]},
        {"discretions": [{"from": day, "reason": "why", **kind}]},
        {"calendar": rng.choice(["XPAR", "NYSE", "weekdays"])},
        {"due_within": rng.choice([1, 5, 20])},
        {"explain_within": rng.choice([None, 3, 30])},
        {"starts_eligible": rng.random() < 0.5},
    ]
    return rng.choice(choices)


def portfolio_settings(world, rng):
    own = [
        {"closed": rng.choice([None, str(rng.choice(DATES[200:]))])},
        {"opened": rng.choice([None, str(rng.choice(DATES[:100]))])},
        {"level": rng.choice(["bank", "desk"])},
        {"series": rng.choice([None, {"actual_pnl": None}])},
        {"name": "A name"},
    ]
    body = rng.choice([legal_settings(rng), rng.choice(own)])
    return Asked("PUT", any_portfolio(rng), body)


def keeping_a_desk(world, rng):
    """Return a discretion that keeps a desk in, after making sure that it fails."""
    desks = [name for name, own in PORTFOLIOS.items() if "level" not in own]
    path = path_of(*rng.choice(desks))
    failing = {"starts_eligible": False, "kept_in_model": []}
    world.admin.put(path, json=failing).raise_for_status()
    first = rng.choice(DATES)
    last = rng.choice([None, str(first + timedelta(days=200))])
    kept = {"from": str(first), "to": last, "reason": "why"}
    return Asked("PUT", path, {"kept_in_model": [kept]})


def bank_settings(world, rng):
    defaults = legal_settings(rng)
    body = {"defaults": defaults, "apply_to_existing": list(defaults)}
    return Asked("PUT", f"/v1/banks/{rng.choice(['acme', 'rival'])}", body)


def rerun(world, rng):
    """Return a rerun, after giving the portfolio new terms to take."""
    path = any_portfolio(rng)
    rulebook = rng.choice(["frtb", "basel2", "crr366"])
    world.admin.put(path, json={"rulebook": rulebook, "rulebooks": []})
    return Asked("POST", f"{path}/reruns", {})


KINDS = [
    ruling,
    undoing,
    disregard,
    calendar_day,
    policy,
    portfolio_settings,
    keeping_a_desk,
    bank_settings,
    rerun,
]
