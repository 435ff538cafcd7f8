"""Turns records into a portfolio's days: checks, orients and merges them."""
