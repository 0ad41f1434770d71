"""A role refuses a bad setting at its start, and never prints a password."""

import os

import pytest

from gridclear_schemas.errors import InputError
from gridclear_store.addresses import database_address
from gridclear_store.broker import celery_app
from gridclear_store.settings import Settings

GOOD = {
    "database_url": "postgresql://u:hunter2@db.invalid/gridclear",
    "broker_url": "redis://:hunter2@broker.invalid/0",
}


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("broker_url", "amqp://:hunter2@broker.invalid", "such as redis://"),
        ("broker_url", "redis://:hunter2@broker.invalid:port/0", "host and port"),
        ("broker_url", "redis://:hunter2@broker.invalid:99999/0", "host and port"),
        ("broker_url", "redis://:hunter2/x@broker.invalid/0", "%2F"),
        ("broker_url", "redis://:hunter2#x@broker.invalid/0", "%23"),
        ("broker_url", "redis://:hunter2@[::1/0", "host and port"),
        ("broker_url", "redis://:hunter2@broker.invalid/jobs", "by a number"),
        ("broker_url", "redis://:hunter2@broker.invalid/0?colour=red", "colour"),
        ("broker_url", "rediss://:hunter2@broker.invalid/0?ssl_cert_reqs=maybe", "ssl_cert_reqs"),
        ("broker_url", "rediss://:hunter2@broker.invalid/0?ssl_ca_certs=/no/such.pem", "ssl_ca_certs"),
        ("broker_url", "redis+socket://", "socket's path"),
        ("database_url", "mysql://u:hunter2@db.invalid/x", "such as postgresql://"),
        ("database_url", "postgresql://u:hunter2@db.invalid:port/x", "hosts and ports"),
        ("database_url", "postgresql://u:hunter2@a.invalid:5432,b.invalid:port/x", "hosts and ports"),
        ("database_url", "postgresql://u:hunter2@x@db.invalid/x", "%40"),
        ("database_url", "postgresql://u:hunter2@db.invalid/x?pgbouncer=true", "pgbouncer"),
        ("lease_seconds", "soon", "number"),
    ],
)
def test_a_bad_setting_is_named(name, value, words):
    with pytest.raises(InputError) as error:
        Settings.read(**GOOD | {name: value})
    assert str(error.value).startswith(f"GRIDCLEAR_{name.upper()}: ")
    assert words in str(error.value)
    assert "hunter2" not in str(error.value)


@pytest.mark.parametrize(
    ("url", "hosts", "ports"),
    [
        ("postgresql://u:p%40ss@a.invalid:5433,b.invalid/x", "a.invalid,b.invalid", "5433,5432"),
        ("postgres://u:p%40ss@a.invalid,b.invalid/x?port=6432", "a.invalid,b.invalid", "6432,6432"),
        ("postgresql+psycopg://u:p%40ss@[2001:db8::1]:1,[2001:db8::2]:2/x", "2001:db8::1,2001:db8::2", "1,2"),
    ],
)
def test_several_hosts_are_read_as_postgres_reads_them(url, hosts, ports):
    expected = {"user": "u", "password": "p@ss", "dbname": "x", "target_session_attrs": "read-write"}
    assert database_address(url).query == {"host": hosts, "port": ports, **expected}


@pytest.mark.parametrize("role", ["serve", "worker", "scheduler"])
def test_a_role_with_a_malformed_broker_does_not_start(command, tmp_path, role):
    urls = {"GRIDCLEAR_DATABASE_URL": f"postgresql:///x?host={tmp_path}", "GRIDCLEAR_BROKER_URL": "redis://x.invalid:y"}
    assert "GRIDCLEAR_BROKER_URL: is not a valid URL" in command(role, env=os.environ | urls, status=2).stderr


@pytest.mark.parametrize("name", ["CELERY_BROKER_URL", "CELERY_BROKER_READ_URL", "CELERY_BROKER_WRITE_URL"])
def test_celerys_own_variables_are_ignored_with_a_warning(monkeypatch, caplog, tmp_path, name):
    monkeypatch.setenv(name, f"redis+socket://{tmp_path}/stray")
    app = celery_app(ours := f"redis+socket://{tmp_path}/ours")
    assert (app.conf.broker_read_url, app.conf.broker_write_url) == (ours, ours)
    assert f"{name} is ignored" in caplog.text
