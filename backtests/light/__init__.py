"""The statistical light: one p-value, with a known false-alarm rate, from a panel of one-sided tests."""
