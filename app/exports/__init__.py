"""Verdicts and results as CSV, and the printable report."""
