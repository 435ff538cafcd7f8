"""Traffic lights by portfolio and period."""
