"""Versioned days of P&L and forecasts."""
