"""The guarantees hold on a database with a local time zone and careless defaults. Here the test sets its clock."""

from datetime import datetime, timedelta

import psycopg
import pytest
from sqlalchemy import text

from gridclear import hosting
from gridclear_intake.app import create_app
from gridclear_store import access, attempts, jobs
from gridclear_store.arrivals import Arrival
from gridclear_store.broker import Broker
from gridclear_store.cases import keep_case
from gridclear_store.database import Database
from gridclear_store.errors import Unavailable
from gridclear_store.migrate import migrate
from gridclear_store.settings import Settings
from gridclear_workers.scheduler import Sweeper
from tests.house import ASH, PARAMETERS, RESOURCES

SET_UP = """
    CREATE SCHEMA test;
    CREATE TABLE test.clock AS SELECT now() AS instant;
    CREATE FUNCTION test.clock_timestamp() RETURNS timestamptz AS 'SELECT instant FROM test.clock' LANGUAGE sql;
    ALTER DATABASE {0} SET search_path = public, test, pg_catalog;
    ALTER DATABASE {0} SET timezone = 'America/New_York';
    ALTER DATABASE {0} SET synchronous_commit = off;
    ALTER DATABASE {0} SET default_transaction_isolation = 'repeatable read';
"""
MOMENT = timedelta(microseconds=1)


@pytest.fixture(scope="module")
def settings(house, stack):
    url = house.new_database()
    with psycopg.connect(url) as connection:
        connection.execute(SET_UP.format(connection.info.dbname))
    return Settings(database_url=url, broker_url=f"{stack.valkey.url}?virtual_host=2")


@pytest.fixture(scope="module")
def database(settings):
    migrate(database := Database(settings.database_url, hosting))
    return database


@pytest.fixture(scope="module")
def tokens(database):
    tokens = {name: access.new_token() for name in ("operator", "Ash", "Ash again")}
    with database.transaction() as tx:
        access.add_participant(tx, "Ash")
        access.grant(tx, "operator", "operator", tokens["operator"])
        for name in ("Ash", "Ash again"):
            access.grant(tx, "participant", "Ash", tokens[name])
    return tokens


def caller(settings, tokens):
    http = create_app(settings).test_client()
    return lambda who, method, path, body=None: http.open(
        path, method=method, json=body, headers={"Authorization": f"Bearer {tokens[who]}"}
    )


@pytest.mark.parametrize(
    ("gate", "instant"),
    [
        ("2027-11-07T01:30:00-04:00", "2027-11-07T05:30:00Z"),  # The first of two such times in New York.
        ("2027-11-07T01:30:00-05:00", "2027-11-07T06:30:00Z"),  # The second.
        ("2027-03-14T02:30:00-05:00", "2027-03-14T07:30:00Z"),  # A time that its clocks skip.
        ("2027-03-14T02:30:00-04:00", "2027-03-14T06:30:00Z"),
    ],
)
@pytest.mark.parametrize("late_by", [timedelta(0), timedelta(minutes=45)])
def test_a_gate_in_a_repeated_or_skipped_hour_closes_at_its_instant(
    settings, database, tokens, monkeypatch, gate, instant, late_by
):
    monkeypatch.setattr(Arrival, "waited", lambda _: timedelta(0))  # This clock stands still while a bid waits.
    call, instant = caller(settings, tokens), datetime.fromisoformat(instant)

    def set_clock(after_the_gate):
        with database.transaction() as tx:
            tx.connection.execute(text("UPDATE test.clock SET instant = :to"), {"to": instant + after_the_gate})

    set_clock(timedelta(days=-1))
    made = call("operator", "POST", "/v1/auctions", {"name": "x", "parameters": PARAMETERS, "closes_at": gate})
    path = made.headers["Location"]
    call("operator", "PUT", f"{path}/resources", RESOURCES[:1])
    call("operator", "POST", f"{path}/open")
    for offset, status in ((timedelta(minutes=-45), 200), (-MOMENT, 200), (late_by, 409)):
        set_clock(offset)
        assert call("Ash", "PUT", f"{path}/offers", ASH).status_code == status, offset
    assert datetime.fromisoformat(call("Ash", "GET", path).json["closed_at"]) == instant


def test_commits_are_durable_and_reads_fresh_whatever_the_servers_defaults(database):
    with database.transaction() as tx:
        found = [tx.connection.scalar(text(f"SHOW {name}")) for name in ("synchronous_commit", "transaction_isolation")]
    assert found == ["on", "read committed"]


def test_a_connection_that_the_server_closed_is_replaced_unnoticed(house, database):
    with database.transaction() as tx:
        name = tx.connection.scalar(text("SELECT current_database()"))
    assert house.sql("SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity WHERE datname = %s", name)
    with database.transaction() as tx:
        assert tx.connection.scalar(text("SELECT 1")) == 1


def first_row(database, statement, values):
    with database.direct() as line:
        return line.first(statement, values)


def test_a_bids_own_connections_are_set_up_like_the_others_and_replaced_unnoticed(house, database):
    asked = "SELECT current_setting('synchronous_commit'), current_setting('TimeZone'), current_database()::text"
    for _ in range(2):
        # More than the pool holds, so that each of its connections has a turn.
        ((*found, name),) = {first_row(database, asked, {}) for _ in range(10)}
        assert found == ["on", "UTC"]
        assert house.sql("SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity WHERE datname = %s", name)


def test_a_statement_that_fails_costs_the_pool_no_connection(database):
    for _ in range(10):
        with pytest.raises(psycopg.errors.DivisionByZero):
            first_row(database, "SELECT 1 / %(by)s", {"by": 0})
    assert first_row(database, "SELECT 1 / %(by)s", {"by": 1}) == (1,)


def test_after_an_outage_a_living_worker_gets_its_chance_to_renew(house, settings, database):
    with database.transaction() as tx:
        attempt = attempts.claim(tx, jobs.create(tx, "pjm-bra", keep_case(tx, PARAMETERS)), 0, timedelta(hours=-1))
        name = tx.connection.scalar(text("SELECT current_database()"))

    def is_held():
        with database.transaction() as tx:
            return jobs.read(tx, attempt.job_id).attempt_token == attempt.token

    def sweeper():
        own = Database(settings.database_url, hosting)
        return Sweeper(own, Broker(settings.broker_url, own), timedelta(hours=1))

    witness = sweeper()
    house.sql(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
    with pytest.raises(Unavailable):
        witness.sweep()
    house.sql(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
    witness.sweep()
    assert is_held()
    sweeper().sweep()
    assert not is_held()


def test_past_its_rate_a_caller_gets_429_under_any_token_and_others_do_not(settings, tokens):
    call = caller(settings.model_copy(update={"requests_per_second": 0.001}), tokens)
    answers = [call(who, "GET", "/v1/me") for who in ("Ash", "Ash", "Ash again", "operator")]
    assert [each.status_code for each in answers] == [200, 429, 429, 200]
    assert answers[1].headers["Retry-After"] == "1"
