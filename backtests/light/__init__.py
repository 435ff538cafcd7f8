"""The statistical light: one p-value from a panel of one-sided tests.

Its rate of false alarms is known. `verdict` runs the steps in order: `gaps` fills in
missing forecasts, `panel` chooses the tests, `scores` gives their statistics, `null`
gives their p-values, and `findings` and `prudence` put the result into words.
"""
