"""Reading and appending facts and decisions, for every feature.

Nothing here queues a run.
"""
