"""Pushes the feed of events to receivers, in the Standard Webhooks format.

`service` and `routes` manage webhooks, and `owners` says whose each is. `background`
runs the threads that deliver: they take turns through `progress`, and use `sending`.
"""
