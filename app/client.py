"""A released import path. These are defined in `tailwatch.client`."""

from tailwatch.client import Client, Refused, RunFailed, Unreachable

__all__ = ["Client", "Refused", "RunFailed", "Unreachable"]
