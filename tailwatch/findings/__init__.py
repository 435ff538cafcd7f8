"""Doubts about the data. Receipts and verdicts both carry them."""
