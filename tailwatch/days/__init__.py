"""A portfolio's days as plain values, and the calendars and periods that they fall in."""
