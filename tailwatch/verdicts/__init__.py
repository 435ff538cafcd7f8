"""From a portfolio's days to a verdict.

Start at `record`, which holds all that is known of a portfolio. It cuts `windows` out
of the days, and `judgement` gives a window its two lights. The regulatory one comes
from `regulatory`, with `counts`, `eligibility` and `attribution`. `cases` lists the
exceptions with their `notes`. `amendments`, `corrections` and `measures` tell what a
change to past days has done.
"""
