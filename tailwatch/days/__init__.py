"""A portfolio's days as plain values, with their calendars and periods."""
