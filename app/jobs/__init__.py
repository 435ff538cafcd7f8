"""The life of a run, from the change that calls for it to the verdict that it shows.

1. `changes` follows a change to a portfolio, and `planning` queues the runs that it
   calls for. `catching_up` and `upgrading` do the same for the clock, for decisions
   that reach many portfolios, and for a new schema.
2. `queue` keeps waiting runs in the database, within `limits`. `broker` wakes workers.
3. `job` claims a run under a `lease`, and `work` computes it with the `null_tables`.
4. `showing` makes the result the verdict of its period.

`background` and `upkeep` drive these steps from threads beside the server.
"""
