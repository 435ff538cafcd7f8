"""From bytes to records. Nothing here knows the database."""
