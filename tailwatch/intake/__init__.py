"""From records to a portfolio's days: validation, its conventions, and what is new or restated."""
