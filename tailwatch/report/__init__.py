"""One verdict with all that is behind it: its charts, and the printable page."""
