"""API keys, and the dashboard's sessions that rest on them."""
