"""A supervisor's decisions for many portfolios at once: rulings over a range of dates, and closing days."""
