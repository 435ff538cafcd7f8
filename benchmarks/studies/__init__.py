"""Size-and-power studies. Every rejection is counted from the output of `backtests`."""
