"""Asking for a run, reading it, and verifying it."""
