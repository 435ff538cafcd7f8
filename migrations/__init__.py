"""Alembic migrations. `tailwatch migrate` applies them."""
