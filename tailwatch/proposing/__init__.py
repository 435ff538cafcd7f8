"""Works out one complete way to read a file that the strict reader could not.

Start at `search.propose`, which repeats two steps until the file can be read.

1. Weigh the evidence in each table that the last reading got to. `layout` settles the
   dates and what parts the rows of one date. `candidates` then gathers the columns of
   numbers, with the `hints` in their names. `figures` leads the rest: `outcomes` picks
   the P&L and its sign, `risks` picks the VaR and ES, and `forecasts` gives them
   their levels, by `confidence`, and their days, by `timing`.
   Each point ends in a `draft.Draft`, as a choice with a reason or as a question.
2. Try it. `trials` reads the file under the draft and stores nothing. A fault that
   names its own option, such as the sign of VaR, adds that to the draft.

The confidence level and the sign of P&L are never assumed, and never chosen by the
rate of exceptions: a bad 99% model looks like a good 95% one.

`offers` puts the result into a refusal or a receipt. `guessing` takes it, for
`tailwatch.check(guess=True)`. The service never does.
"""
