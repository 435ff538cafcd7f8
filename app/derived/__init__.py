"""The tables that follow from the facts, the decisions and today's date.

This package writes them, rebuilds them, and holds the queries that read them.
"""
