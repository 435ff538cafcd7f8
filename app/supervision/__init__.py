"""Views across portfolios: the worklist, the list of portfolios, a bank as a whole, and market days."""
