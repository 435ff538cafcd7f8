"""Decisions that reach many portfolios: rulings, calendars and the policy."""
