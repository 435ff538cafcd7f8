"""Background jobs. The database is the queue; the broker only wakes workers."""
