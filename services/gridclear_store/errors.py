"""Why the store refuses."""


class NotFound(Exception):
    """There is no such thing, or the caller may not know that there is."""


class Conflict(Exception):
    """The request is out of order."""


class Unavailable(Exception):
    """The database cannot be reached, or has not been migrated."""


class Stale(Exception):
    """The thing has changed since the version that `If-Match` names."""


class UnknownToken(Exception):
    def __init__(self, message: str = "The token is unknown, revoked or expired.") -> None:
        super().__init__(message)


class NotAllowed(Exception):
    """The caller has the role for it, but this token may not."""
