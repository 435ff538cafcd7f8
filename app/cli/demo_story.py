"""The demo's banks, and what has lately happened to them."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from app.cli.demo_data import as_csv, desk_columns
from backtests.series import Floats
from backtests.simulate.processes import BURN_IN, Garch, Paths
from backtests.simulate.testbed import HISTORY, MODELS, T5
from tailwatch.client import Client

Columns = dict[str, Floats]

SEED = 4
DESKS = {
    "cash-equities": "Equities",
    "equity-options": "Equities",
    "government-bonds": "Rates",
    "swaps": "Rates",
    "fx-spot": "Currencies",
    "fx-options": "Currencies",
    "corporate-bonds": "Credit",
}
WHOLE_BANK = "trading-book"
UNIT = 1e6
STRESS = 2.0  # how many times larger ES is in a period of stress

# When each event happened, in days before the end.
SHOCK = 12  # to all markets
BAD_DAY = 60  # for every desk of the hasty bank
RESTATED = 30  # a loss on the hasty bank's swaps, which it later halves
BROKEN_FOR = 10  # the sound bank's options hold a position that the model does not see
NEW_MODEL = 120  # the tardy bank's swaps leave an exponential average behind

# The hasty bank tries the correct model beside the one that understates its FX risk.
CHALLENGED = "fx-spot"
CHALLENGER = "fx-spot-candidate"


@dataclass(frozen=True)
class DemoBank:
    """A simulated bank, and how good its models and its filing are."""

    id: str
    name: str
    rulebook: str
    # The test bed's model for each desk that does not have the correct one.
    models: dict[str, str]
    late_by: int = 0  # the last days, which it has not sent


BANKS = (
    DemoBank("sound", "Sound Bank (simulated)", "frtb", {"swaps": "correct-grid"}),
    DemoBank(
        "prudent",
        "Prudent Bank (simulated)",
        "frtb",
        dict.fromkeys(DESKS, "conservative"),
    ),
    DemoBank(
        "hasty",
        "Hasty Bank (simulated)",
        "crr",
        {
            "fx-spot": "low-volatility",
            "equity-options": "low-es",
            "government-bonds": "historical",
        },
    ),
    DemoBank("tardy", "Tardy Bank (simulated)", "crr", {}, late_by=4),
)


def _columns(paths: Paths, model: str, days: int, rng: np.random.Generator) -> Columns:
    """Return a model's forecasts of one path, with its three kinds of P&L."""
    columns = desk_columns(MODELS[model](paths, days, T5), 0, UNIT)
    for field, noise_share in (("actual_pnl", 0.05), ("theoretical_pnl", 0.1)):
        noise = noise_share * columns["volatility"] * rng.normal(size=days)
        columns[field] = (columns["pnl"] + noise).round(2)
    return columns


def _under_model(columns: Columns, paths: Paths, model: str) -> Columns:
    """Return a desk's columns with the same P&Ls, and another model's forecasts."""
    days = len(columns["pnl"])
    return columns | desk_columns(MODELS[model](paths, days, T5), 0, UNIT)


def _changed_over(old: Columns, new: Columns) -> Columns:
    """Return the old model's columns, and the new one's for the last days."""
    return {
        field: np.concatenate([old[field][:-NEW_MODEL], new[field][-NEW_MODEL:]])
        for field in new
    }


def _desk_paths(bank: DemoBank, days: int, rng: np.random.Generator) -> Paths:
    """Return a path of losses for each of `DESKS`, with the bank's events in them."""
    shocks = T5.draw(rng, (len(DESKS), BURN_IN + HISTORY + days))
    shocks[:, -SHOCK] = rng.uniform(2, 4.2, len(DESKS))
    if bank.id == "hasty":
        swaps = list(DESKS).index("swaps")
        shocks[:, -BAD_DAY] = rng.uniform(2.8, 3.6, len(DESKS))
        shocks[swaps, -RESTATED] = 3.4
    paths = Garch().paths(shocks)
    sizes = rng.uniform(0.5, 2, (len(DESKS), 1))
    paths = Paths(sizes * paths.losses, sizes * paths.mean, sizes * paths.sigma)
    if bank.id == "sound":
        options = list(DESKS).index("equity-options")
        swings = np.resize([3.4, -2.6, 2.9], BROKEN_FOR)
        paths.losses[options, -BROKEN_FOR:] = (
            paths.sigma[options, -BROKEN_FOR:] * swings
        )
    return paths


def _whole_bank_path(bank: DemoBank, desks: Paths) -> Paths:
    """Return the sum of the desks, with a forecast that allows for diversification."""
    sigma = np.sqrt((desks.sigma**2).sum(axis=0, keepdims=True))
    if bank.id == "hasty":
        sigma *= 0.8
    losses = desks.losses.sum(axis=0, keepdims=True)
    mean = desks.mean.sum(axis=0, keepdims=True)
    return Paths(losses, mean, sigma)


def bank_columns(
    bank: DemoBank, days: int, rng: np.random.Generator
) -> dict[str, Columns]:
    """Return the columns of each of the bank's desks, and of the whole bank."""
    paths = _desk_paths(bank, days, rng)
    portfolios = {}
    for place, name in enumerate(DESKS):
        row = slice(place, place + 1)
        own_path = Paths(paths.losses[row], paths.mean[row], paths.sigma[row])
        model = bank.models.get(name, "correct")
        portfolios[name] = _columns(own_path, model, days, rng)
        if bank.id == "hasty" and name == CHALLENGED:
            portfolios[CHALLENGER] = _under_model(portfolios[name], own_path, "correct")
        if bank.id == "tardy" and name == "swaps":
            old = _under_model(portfolios[name], own_path, "riskmetrics")
            portfolios[name] = _changed_over(old, portfolios[name])
    whole_path = _whole_bank_path(bank, paths)
    portfolios[WHOLE_BANK] = _columns(whole_path, "correct", days, rng)
    portfolios[WHOLE_BANK] |= _capital_columns(portfolios[WHOLE_BANK])
    return portfolios


def _capital_columns(whole_bank: Columns) -> Columns:
    """Return the capital figures of a bank, from its one-day ES."""
    es = whole_bank["es_97.5"]
    stressed = STRESS * np.sqrt(10) * (es + es.mean()) / 2
    return {"capital_es": stressed.round(2), "stress_scenario": (stressed / 4).round(2)}


def open_bank(admin: Client, bank: DemoBank) -> str:
    """Create the bank and its portfolios, and return a key for it."""
    admin.create_bank(bank.id, bank.name)
    admin.set_bank(
        bank.id,
        defaults={"rulebook": bank.rulebook, "calendar": "weekdays", "currency": "EUR"},
    )
    for name, line in DESKS.items():
        admin.register_portfolio(bank.id, name, business_line=line)
    admin.register_portfolio(bank.id, WHOLE_BANK, level="bank")
    if bank.id == "hasty":
        admin.register_portfolio(
            bank.id,
            CHALLENGER,
            business_line=DESKS[CHALLENGED],
            challenger_of=CHALLENGED,
        )
    return admin.create_key("bank", bank.id, label=f"{bank.id} reporting team").key


def send_history(
    filer: Client, bank: DemoBank, dates: list[date], portfolios: dict[str, Columns]
) -> None:
    """Submit the bank's days, except for those that it is late with."""
    sent = slice(len(dates) - bank.late_by)
    sent_columns = {}
    for name, columns in portfolios.items():
        sent_columns[name] = {field: values[sent] for field, values in columns.items()}
    filer.submit(bank.id, as_csv(dates[sent], sent_columns))
    if bank.id == "hasty":
        _restate_swaps(filer, bank, dates, portfolios["swaps"])
    if bank.id == "tardy":
        reason = "The exponential average assumed normal tails."
        filer.mark_model_change(bank.id, "swaps", dates[-NEW_MODEL], "GARCH-t", reason)


def _restate_swaps(
    filer: Client, bank: DemoBank, dates: list[date], swaps: Columns
) -> None:
    """Halve one loss of the swaps desk, in a second submission."""
    day = slice(-RESTATED, 1 - RESTATED)
    smaller = {
        field: (swaps[field][day] / 2).round(2) for field in ("pnl", "actual_pnl")
    }
    smaller["pit"] = np.array([0.965])
    content = as_csv(dates[day], {"swaps": smaller})
    filer.submit(bank.id, content, reason="A swap was booked twice.")


def open_cases(
    filers: dict[str, Client], supervisor: Client, dates: list[date]
) -> None:
    """Have two banks explain the shock, and the supervisor answer one case of each.

    The supervisor accepts one, returns the other, and has the rest still to read.
    """
    shock = dates[-SHOCK]

    sound = filers["sound"]
    well_explained = sound.explain(
        sound.cases(shock, shock)[:3],
        "Yields and spreads jumped after an unscheduled rate decision.",
        cause="market_move",
        plan="Add the day to the stress set.",
    )
    supervisor.accept(well_explained[:1], "It agrees with the other banks' accounts.")

    hasty = filers["hasty"]
    poorly_explained = hasty.explain(
        hasty.cases(shock, shock)[:3], "Markets were volatile.", cause="market_move"
    )
    supervisor.send_back(
        poorly_explained[:1],
        "Which positions lost most, and does the model hold their risk factors?",
    )
