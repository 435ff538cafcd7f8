"""Views across portfolios.

They are the worklist, the list of portfolios, a bank as a whole, and market days.
"""
