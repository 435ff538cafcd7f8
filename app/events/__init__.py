"""The append-only record of what changed, read as a feed or as an audit trail."""
