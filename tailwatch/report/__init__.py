"""One verdict with all that is behind it: its exceptions and charts, and the printable page."""
