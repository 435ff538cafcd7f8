"""A released import path. These are defined in `tailwatch.schemas.banks`."""

from tailwatch.schemas.banks import BankView

__all__ = ["BankView"]
