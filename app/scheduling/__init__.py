"""Ties runs to verdicts. Only this package changes which run a period waits for, or shows."""
