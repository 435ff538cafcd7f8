"""Simulated desks, for the demo and for studies of size and power.

Arrays have shape (desks, days).
"""
