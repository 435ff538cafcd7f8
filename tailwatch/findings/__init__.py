"""Findings on the data, which receipts and verdicts both carry.

A finding that could hide exceptions is called a doubt.
"""
