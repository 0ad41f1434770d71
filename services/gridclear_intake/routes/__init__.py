"""The routes. Importing a module registers its own."""

from gridclear_intake.routes import (
    access,
    amendments,
    approvals,
    auctions,
    books,
    enrollments,
    events,
    jobs,
    operation,
    results,
)
from gridclear_intake.routing import ROUTES

__all__ = [
    "ROUTES",
    "access",
    "amendments",
    "approvals",
    "auctions",
    "books",
    "enrollments",
    "events",
    "jobs",
    "operation",
    "results",
]
