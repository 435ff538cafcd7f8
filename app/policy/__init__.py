"""The versioned choices of the supervisor: suite, window, thresholds and draws."""
