"""From a file's bytes to records: its format, header, dates and numbers."""
