"""The banks that are supervised, and their default settings."""
