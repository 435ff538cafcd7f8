"""A supervisor's decisions: all that can move a count, a multiplier or eligibility.

Every decision takes the same three steps.

1. Its own module describes the change, as a `Draft`. See `drafts`.
2. `effects` works out what the draft would do to every verdict.
3. `deciding` gives those effects as a preview, and applies exactly that draft.

The kinds are `rulings`, `disregards`, `reruns`, `calendars`, `policy`,
`portfolio_settings` and `bank_settings`.
"""
