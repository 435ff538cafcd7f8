"""A verdict on a file, with no service."""
