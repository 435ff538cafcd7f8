"""Size-and-power studies. Each rejection is counted from the output of `backtests`."""
