"""A typed client for the gridclear API."""

from gridclear_client.client import Client, accept_invitation
from gridclear_client.transport import ApiError, AwaitsApproval, JobFailed, Unreachable

__all__ = ["ApiError", "AwaitsApproval", "Client", "JobFailed", "Unreachable", "accept_invitation"]
