"""The Celery side of production.

`tailwatch worker` starts it, and `celery -A worker.tasks` inspects it.
"""
