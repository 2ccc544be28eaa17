"""Celery workers: claim a job, load its inputs, call the engine and save the result."""
