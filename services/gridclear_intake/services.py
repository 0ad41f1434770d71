"""What the requests of one API process share."""

from datetime import timedelta

from gridclear import hosting
from gridclear_intake.limits import RateLimit
from gridclear_intake.news import News
from gridclear_store.arrivals import Arrivals
from gridclear_store.broker import Broker
from gridclear_store.database import Database
from gridclear_store.sessions import Limits
from gridclear_store.settings import Settings
from gridclear_store.signing import Signer


class Services:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database(settings.database_url, hosting)
        self.broker = Broker(settings.broker_url, self.database)
        self.signer = Signer(settings.signing_key_file, self.database)
        self.arrivals, self.news = Arrivals(self.database), News(self.database)
        self.session_limits = Limits(
            timedelta(minutes=settings.session_idle_minutes), timedelta(hours=settings.session_hours)
        )
        self.rate_limit = RateLimit(settings.requests_per_second, "requests")
        # Many callers may share an address, so these two never count or refuse a valid token.
        self.strangers = RateLimit(settings.anonymous_requests_per_second, "requests with no valid token")
        self.failed_entries = RateLimit(0.1, "wrong tokens or invitations", burst_seconds=95)
