"""From a portfolio's days to a verdict: the window, the rulebook's counts, and the two lights."""
