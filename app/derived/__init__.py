"""The tables that follow from the facts, the decisions and the date, and their readers."""
