"""A running service, as the tests see it."""

import time
import uuid
from datetime import UTC, datetime, timedelta

import httpx
import psycopg
import pytest

from gridclear_client import ApiError
from gridclear_stack.playing import Players
from tests.books import zone

PARAMETERS = {
    "kind": "pjm-bra",
    "delivery_year": "2021/2022",
    "subsidy_rule": "election",
    "zones": [zone("RTO", (100, 300), (200, 0), reference_price=280)],
}
RESOURCES = [
    {"resource": "Ash 1", "participant": "Ash", "zone": "RTO", "qualified_mw": 200},
    {"resource": "Ash  2/3 #4 & é", "participant": "Ash", "zone": "RTO"},
    {"resource": "Ash wind", "participant": "Ash", "zone": "RTO", "subsidized": True},
    {"resource": "Birch 1", "participant": "Birch", "zone": "RTO"},
]
ASH = [{"resource": "Ash 1", "mw": 120, "price": 0}]
BIRCH = [{"resource": "Birch 1", "mw": 60, "price": 150}]
STATES = ["draft", "open", "closed", "cleared", "published"]


def later(**time):
    return datetime.now(UTC) + timedelta(**time)


def refused(status, words, call, *arguments, **options):
    with pytest.raises(ApiError, match=words) as caught:
        call(*arguments, **options)
    assert caught.value.status == status


def until(is_done, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := is_done()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


class House(Players):
    def __init__(self, url, operator_token, database_url):
        super().__init__(url, operator_token)
        self.url, self.database_url = url, database_url
        self._staff = {"operator": operator_token, "monitor": self.operator.issue_token("monitor").token}
        self._http = httpx.Client(base_url=url, trust_env=False, timeout=60, limits=httpx.Limits(max_connections=None))

    def token_of(self, who):
        return self._staff.get(who) or self._token(who)

    def call(self, who, method, path, headers=(), **request):
        bearer = {"Authorization": f"Bearer {self.token_of(who)}"} if who else {}
        return self._http.request(method, path, headers={**bearer, **dict(headers)}, **request)

    def sql(self, statement, *values):
        with psycopg.connect(self.database_url) as connection:
            cursor = connection.execute(statement, values)
            return cursor.fetchall() if cursor.description else None

    def new_database(self):
        """The URL of an empty database on the same server."""
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(self.database_url, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.database_url.replace("/postgres?", f"/{name}?")

    def auction(self, state="open", case=None, **window):
        """The id of a new auction in this state. Past `open`, it holds the case's bids."""
        case = case or PARAMETERS | {"resources": RESOURCES, "offers": ASH + BIRCH}
        auction, operator = self.set_up("test", case, **window), self.operator
        moves = [
            lambda: operator.open(auction.id),
            lambda: (self.bid(auction, case), operator.close(auction.id)),
            lambda: operator.wait(operator.clear(auction.id), timeout=120),
            lambda: operator.publish(auction.id),
        ]
        for move in moves[: STATES.index(state)]:
            move()
        return auction.id
