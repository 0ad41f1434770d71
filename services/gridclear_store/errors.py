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
    """The token was never issued, or has been revoked."""
