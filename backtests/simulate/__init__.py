"""Simulated desks, for the demo and for size-and-power studies. Arrays have shape (desks, days)."""
