"""Celery tasks, and the scheduler with its sweeper."""
