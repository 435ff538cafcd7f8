"""No proposal leads to another refusal for a cause that was already in the file."""

from itertools import product

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from tailwatch.proposing.trials import ROWS_IN_ORDER
from tests.tailwatch.proposing import tables
from tests.tailwatch.proposing.tables import (
    DATES,
    DAYS_BEFORE,
    ES,
    HITS,
    OTHER_PNL,
    PIT,
    PNL,
    VAR,
    read,
    series,
)

DATE_COLUMNS = [
    {"date": DATES},
    {"": DATES},
    {"made": DAYS_BEFORE, "for": DATES},
    {"Tag": pd.to_datetime(DATES).strftime("%d.%m.%Y")},
    {},
]
# A name that tells the sign tells it truly.
PNL_COLUMNS = [
    {"pnl": PNL},
    {"log_return": PNL},
    {"Rendite": PNL},
    {"Perte": -PNL},
    {"loss": -PNL},
    {"y": PNL},
    {"결과": -PNL},
]
VAR_NAMES = ["VaR", "VaR_0.01", "var_99", "VaR 99% caviar", "Risiko", "z", "VaR(99,1)"]
ES_NAMES = ["ES", "CVaR_99", "es_fitted"]
EXTRAS = [
    {"hit": HITS},
    {"violation": HITS == 1},
    {"pit": PIT},
    {"u": 1 - PIT},
    {"PIT": 100 * PIT},
    {"alpha": 0.01},
    {"mean_forecast": OTHER_PNL / 50},
    {"Close": 100 * np.exp(PNL.cumsum())},
    {"row": range(tables.DAYS)},
    {"note": "fine"},
]
SIGNS = st.sampled_from([1, -1])


@st.composite
def files(draw):
    """Draw one desk's file, with any number of things that the reader cannot take."""
    columns = draw(st.sampled_from(DATE_COLUMNS)) | draw(st.sampled_from(PNL_COLUMNS))
    # A VaR beside unnamed losses is an amount, and no quantile of the lower tail.
    var_sign = 1
    if "결과" not in columns:
        var_sign = draw(SIGNS)
    columns[draw(st.sampled_from(VAR_NAMES))] = var_sign * VAR
    if draw(st.booleans()):
        columns[draw(st.sampled_from(ES_NAMES))] = draw(SIGNS) * ES
    for extra in draw(st.lists(st.sampled_from(EXTRAS), max_size=3)):
        if not ("pit" in map(str.lower, extra) and "pit" in map(str.lower, columns)):
            columns |= extra
    return tables.table(columns, dates=None)


def followed(content, proposal, answers):
    """Return the days that a file gives with a proposal and these answers."""
    chosen = proposal.settings(answers)
    _, days = read(content, chosen, guess=ROWS_IN_ORDER in chosen)
    return days


@settings(max_examples=40, deadline=None, derandomize=True)
@given(files())
def test_every_way_to_follow_a_proposal_is_taken_and_one_is_right(content):
    proposal = tables.proposal_for(content)
    if proposal is None:
        readings = [read(content)[1]]
    else:
        required = [each.answers for each in proposal.questions if each.required]
        every = [each.answers for each in proposal.questions]
        ways = [*product(*required)]
        if every != required:
            ways += product(*every)
        readings = [followed(content, proposal, answers) for answers in ways]
    figures = [
        (series(days, "pnl"), series(days, "var_99"))
        for reading in readings
        for days in reading.values()
    ]
    assert (PNL.tolist(), VAR.tolist()) in figures
