"""The timeline: a row for each portfolio and day, worked out when it is read."""
