"""A typed client for the gridclear API."""

from gridclear_client.client import Client
from gridclear_client.transport import ApiError, JobFailed, Unreachable

__all__ = ["ApiError", "Client", "JobFailed", "Unreachable"]
