"""Doing the runs, in a Celery worker or in a thread beside the server."""
