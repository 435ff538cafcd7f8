"""Runs that wait. The database is the queue; the broker only wakes workers."""
