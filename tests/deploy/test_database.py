"""Postgres as others run it: read-only for a while, in another style, or as a primary and a standby."""

import socket
from contextlib import closing
from datetime import UTC, datetime

import psycopg
import pytest

from gridclear import hosting
from gridclear_intake.app import create_app
from gridclear_stack import administration
from gridclear_store.database import Database
from gridclear_store.errors import Unavailable
from gridclear_store.settings import Settings
from tests.house import ASH, PARAMETERS, RESOURCES, until


def url_of(*ports):
    return f"postgresql://gridclear:secret@{','.join(f'127.0.0.1:{port}' for port in ports)}/gridclear"


class Service:
    """An API with no worker, and an open auction."""

    def __init__(self, site, url):
        self.operator = {"Authorization": f"Bearer {administration.prepare(url, site.home / 'token')}"}
        self.http = create_app(
            Settings(database_url=url, broker_url=f"redis://127.0.0.1:{site.broker()}")
        ).test_client()
        token = self.http.post("/v1/participants", json={"name": "Ash"}, headers=self.operator).json["token"]
        self.ash = {"Authorization": f"Bearer {token}"}
        auction = {"name": "x", "parameters": PARAMETERS, "closes_at": "2999-02-01T12:00:00Z"}
        self.path = self.http.post("/v1/auctions", json=auction, headers=self.operator).headers["Location"]
        self.http.put(f"{self.path}/resources", json=RESOURCES[:1], headers=self.operator)
        self.http.post(f"{self.path}/open", headers=self.operator)

    def bid(self):
        return self.http.put(f"{self.path}/offers", json=ASH, headers=self.ash)

    def has_database(self):
        return self.http.get("/readyz").json["database"]


def set_read_only(port, value):
    with psycopg.connect(url_of(port), autocommit=True) as admin:
        admin.execute(f"ALTER SYSTEM SET default_transaction_read_only = {value}")
        admin.execute("SELECT pg_reload_conf()")
        until(lambda: admin.execute("SHOW default_transaction_read_only").fetchone() == (value,))


def test_a_read_only_database_gives_503_and_is_not_ready_until_it_takes_writes_again(site):
    service = Service(site, url_of(port := site.postgres()))
    assert (service.has_database(), service.bid().status_code) == (True, 200)
    set_read_only(port, "on")
    until(lambda: not service.has_database())
    for refused in (service.bid(), service.http.post(f"{service.path}/close", headers=service.operator)):
        assert (refused.status_code, refused.headers["Retry-After"]) == (503, "1")
    assert service.http.get(service.path, headers=service.ash).json["state"] == "open"
    set_read_only(port, "off")
    until(service.has_database)
    assert service.bid().json["version"] == 2


@pytest.mark.parametrize(("dates", "intervals"), [("SQL,DMY", "sql_standard"), ("German", "iso_8601")])
def test_the_servers_styles_of_dates_and_intervals_change_nothing(site, dates, intervals):
    port = site.postgres(f"--DateStyle={dates}", f"--IntervalStyle={intervals}", "--bytea_output=escape")
    service = Service(site, url_of(port))
    assert service.bid().status_code == 200
    closes_at = service.http.get(service.path, headers=service.ash).json["closes_at"]
    assert datetime.fromisoformat(closes_at) == datetime(2999, 2, 1, 12, tzinfo=UTC)
    service.http.post(f"{service.path}/close", headers=service.operator)
    assert service.http.post(f"{service.path}/clear", headers=service.operator).json["state"] == "queued"
    metrics = service.http.get("/metrics").text
    assert 0 < float(metrics.partition('gridclear_queue_age_seconds{queue="auctions"} ')[2].split()[0]) < 600


def test_of_several_hosts_the_one_that_takes_writes_is_used(site):
    standby, primary = site.postgres("--default_transaction_read_only=on"), site.postgres()
    with socket.socket() as down:
        down.bind(("127.0.0.1", 0))
        assert Service(site, url_of(down.getsockname()[1], standby, primary)).bid().status_code == 200
    with closing(Database(url_of(primary), hosting)) as database:
        database.require_writable()
    with closing(Database(url_of(standby), hosting)) as database, pytest.raises(Unavailable, match="lacks its tables"):
        database.require_writable()
