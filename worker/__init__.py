"""The Celery side of production. `tailwatch worker` starts it."""
