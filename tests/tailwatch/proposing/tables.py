"""Simulated tables such as analysts' scripts write, and ways to follow a proposal."""

import numpy as np
import pandas as pd
from scipy import stats

from tailwatch.offline.records import read_records
from tailwatch.problems import Invalid
from tailwatch.proposing.trials import with_settings
from tailwatch.reading.limits import Limits
from tailwatch.schemas.portfolios import PortfolioSettings
from tailwatch.schemas.submissions import Options

DAYS = 120
_ALL_DATES = pd.bdate_range(end="2024-12-31", periods=DAYS + 1).strftime("%Y-%m-%d")
DATES = _ALL_DATES[1:]
DAYS_BEFORE = _ALL_DATES[:-1]
_RANDOM = np.random.default_rng(25)
SIGMA = 0.01 * np.exp(np.cumsum(_RANDOM.normal(0, 0.04, DAYS)))
_SCORES = _RANDOM.normal(size=DAYS).clip(-2.2, 2.2)
_SCORES[[9, 40, 77, 101]] = -2.4  # four exceptions at 99%
_SCORES[[20, 60]] = 2.5
PNL = (SIGMA * _SCORES).round(6)
PIT = stats.norm.cdf(-_SCORES).round(5)
VAR = (2.326 * SIGMA).round(6)
VAR_95 = (1.645 * SIGMA).round(6)
ES = (2.665 * SIGMA).round(6)
HITS = (-PNL > VAR).astype(int)
OTHER_PNL = PNL[::-1]


def table(columns, dates=DATES):
    """Return a CSV of these columns, after one of dates unless that is None."""
    if dates is not None:
        columns = {"date": dates} | columns
    return pd.DataFrame(columns).to_csv(index=False).encode()


def read(content, settings=(), guess=False, **options):
    """Return how a file is read under a proposal's settings, and its days."""
    given = with_settings(Options(portfolio="p", **options), settings)
    how, records = read_records(content, given, PortfolioSettings(), Limits(), guess)
    return how, {record.portfolio.id: record.values for record, _ in records}


def proposal_for(content, **options):
    """Return the proposal in a file's refusal or in its receipt."""
    try:
        how, _ = read(content, **options)
    except Invalid as refusal:
        return refusal.proposal
    return how.proposal


def chosen(proposal):
    """Return the values of a proposal's choices."""
    return {choice.setting.value for choice in proposal.choices}


def series(days, field):
    """Return one field of a portfolio's days, oldest first."""
    return [days[day].get(field) for day in sorted(days)]
