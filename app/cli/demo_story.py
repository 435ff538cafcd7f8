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
# In days before the end: a shock to all markets, a bad day for one bank, and a loss that is restated.
SHOCK, BAD_DAY, RESTATED = 12, 60, 30
BROKEN_FOR = 10


@dataclass(frozen=True)
class DemoBank:
    id: str
    name: str
    rulebook: str
    models: dict[
        str, str
    ]  # desk → the test bed's model, where that is not the correct one
    late_by: int = 0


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


def _columns(
    paths: Paths, model: str, days: int, unit: float, rng: np.random.Generator
) -> Columns:
    columns = desk_columns(MODELS[model](paths, days, T5), 0, unit)
    for other, noise in (("actual_pnl", 0.05), ("theoretical_pnl", 0.1)):
        columns[other] = (
            columns["pnl"] + noise * columns["volatility"] * rng.normal(size=days)
        ).round(2)
    return columns


def bank_columns(
    bank: DemoBank, days: int, rng: np.random.Generator
) -> dict[str, Columns]:
    """Its desks, and their sum with a forecast that allows for diversification."""
    shocks = T5.draw(rng, (len(DESKS), BURN_IN + HISTORY + days))
    shocks[:, -SHOCK] = rng.uniform(2, 4.2, len(DESKS))
    if bank.id == "hasty":
        shocks[:, -BAD_DAY], shocks[3, -RESTATED] = (
            rng.uniform(2.8, 3.6, len(DESKS)),
            3.4,
        )
    paths, sizes = Garch().paths(shocks), rng.uniform(0.5, 2, (len(DESKS), 1))
    paths = Paths(sizes * paths.losses, sizes * paths.mean, sizes * paths.sigma)
    if bank.id == "sound":  # a new position that the model does not see
        paths.losses[1, -BROKEN_FOR:] = paths.sigma[1, -BROKEN_FOR:] * np.resize(
            [3.4, -2.6, 2.9], BROKEN_FOR
        )
    portfolios = {}
    for place, name in enumerate(DESKS):
        own = Paths(
            *(
                each[place : place + 1]
                for each in (paths.losses, paths.mean, paths.sigma)
            )
        )
        portfolios[name] = _columns(
            own, bank.models.get(name, "correct"), days, 1e6, rng
        )
    sigma = np.sqrt((paths.sigma**2).sum(axis=0, keepdims=True)) * (
        0.8 if bank.id == "hasty" else 1
    )
    whole = Paths(
        paths.losses.sum(axis=0, keepdims=True),
        paths.mean.sum(axis=0, keepdims=True),
        sigma,
    )
    return portfolios | {WHOLE_BANK: _columns(whole, "correct", days, 1e6, rng)}


def open_bank(admin: Client, bank: DemoBank) -> str:
    """Returns its key."""
    admin.create_bank(bank.id, bank.name)
    admin.set_bank(
        bank.id,
        defaults={"rulebook": bank.rulebook, "calendar": "weekdays", "currency": "EUR"},
    )
    for name, line in DESKS.items():
        admin.register_portfolio(bank.id, name, business_line=line)
    admin.register_portfolio(bank.id, WHOLE_BANK, level="bank")
    return admin.create_key("bank", bank.id, label=f"{bank.id} reporting team").key


def send_history(
    filer: Client, bank: DemoBank, dates: list[date], portfolios: dict[str, Columns]
) -> None:
    sent = slice(len(dates) - bank.late_by)
    rows = {
        name: {field: v[sent] for field, v in columns.items()}
        for name, columns in portfolios.items()
    }
    filer.submit(bank.id, as_csv(dates[sent], rows))
    if bank.id == "hasty":
        day = slice(-RESTATED, 1 - RESTATED)
        smaller = {
            field: (portfolios["swaps"][field][day] / 2).round(2)
            for field in ("pnl", "actual_pnl")
        }
        smaller["pit"] = np.array([0.965])
        filer.submit(
            bank.id,
            as_csv(dates[day], {"swaps": smaller}),
            reason="A swap was booked twice.",
        )


def open_cases(
    filers: dict[str, Client], supervisor: Client, dates: list[date]
) -> None:
    """Two banks explain the shock. The supervisor accepts one case, returns one, and has the rest to read."""
    shock = dates[-SHOCK]
    for bank, text, plan in (
        (
            "sound",
            "Yields and spreads jumped after an unscheduled rate decision.",
            "Add the day to the stress set.",
        ),
        ("hasty", "Markets were volatile.", None),
    ):
        cases = filers[bank].explain(
            filers[bank].cases(shock, shock)[:3], text, "market_move", plan
        )
        if plan:
            supervisor.accept(cases[:1], "It agrees with the other banks' accounts.")
        else:
            supervisor.send_back(
                cases[:1],
                "Which positions lost most, and does the model hold their risk factors?",
            )
