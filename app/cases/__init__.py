"""Exceptions as cases: a bank explains each one, and a supervisor reviews it."""
