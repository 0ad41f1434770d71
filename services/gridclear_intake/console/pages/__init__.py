"""The pages. Importing a module registers its own."""

from gridclear_intake.console.pages import (
    access,
    approvals,
    auctions,
    books,
    changes,
    enrollments,
    events,
    jobs,
    results,
    setup,
)

__all__ = ["access", "approvals", "auctions", "books", "changes", "enrollments", "events", "jobs", "results", "setup"]
