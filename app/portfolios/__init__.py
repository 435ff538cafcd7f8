"""A bank's desks and books, with their rulebook, calendar and conventions."""
