"""A broker that fails over, and one behind TLS."""

import os
import select
import socket
import threading
from contextlib import suppress

import pytest

from gridclear import hosting
from gridclear.examples import pjm
from gridclear_intake.app import create_app
from gridclear_stack import administration
from gridclear_store.broker import Broker
from gridclear_store.database import Database
from gridclear_store.settings import Settings
from tests.house import until


class Relay:
    """Stands before a port. Once silenced, a connection stays open and passes nothing, as after a failover."""

    def __init__(self, port):
        self._target, self._listener = ("127.0.0.1", port), socket.create_server(("127.0.0.1", 0))
        self.port, self.takes_new = self._listener.getsockname()[1], True
        self._peers, self._held, self._is_closed = {}, [self._listener], False
        self._thread = threading.Thread(target=self._pass_on)
        self._thread.start()

    def silence(self):
        self._peers = {}

    def close(self):
        self._is_closed = True
        self._thread.join()
        for each in self._held:
            each.close()

    def _pass_on(self):
        while not self._is_closed:
            peers = self._peers
            for ready in select.select([self._listener, *peers], [], [], 0.05)[0]:
                if ready is self._listener:
                    self._held += (pair := [ready.accept()[0], socket.create_connection(self._target)])
                    self._peers.update(zip(pair, reversed(pair), strict=True) if self.takes_new else {})
                    continue
                with suppress(OSError):
                    if data := ready.recv(65536):
                        peers[ready].sendall(data)
                        continue
                del peers[ready]


def test_a_worker_outlives_connections_that_go_silent_and_stops_when_asked(site, house, request):
    port, database = site.broker(), house.new_database()
    request.addfinalizer((relay := Relay(port)).close)
    operator = {"Authorization": f"Bearer {administration.prepare(database, site.home / 'token')}"}
    http = create_app(Settings(database_url=database, broker_url=f"redis://127.0.0.1:{port}")).test_client()
    env = {**os.environ, "GRIDCLEAR_DATABASE_URL": database, "GRIDCLEAR_LEASE_SECONDS": "3"}
    site.role("scheduler", ["scheduler"], env | {"GRIDCLEAR_BROKER_URL": f"redis://127.0.0.1:{port}"})
    arguments = ["worker", "--queue", "auctions", "--concurrency", "1"]
    worker = site.role("worker", arguments, env | {"GRIDCLEAR_BROKER_URL": f"redis://127.0.0.1:{relay.port}"})

    def run_a_study():
        job = http.post("/v1/studies", json=pjm.election(), headers=operator).headers["Location"]
        until(lambda: http.get(job, headers=operator).json["state"] == "succeeded", 120)

    run_a_study()
    relay.silence()
    run_a_study()
    relay.takes_new = False
    relay.silence()
    losses = worker.log.read_text().count("Connection to broker lost")
    until(lambda: worker.log.read_text().count("Connection to broker lost") > losses)
    worker.ask_to_stop()
    assert worker.child.wait(60) == 0


@pytest.mark.parametrize(
    ("name", "query", "is_used"),
    [
        ("127.0.0.1", "?ssl_ca_certs={}", True),
        ("127.0.0.1", "", False),
        ("another.example", "?ssl_ca_certs={}", False),
        ("another.example", "?ssl_cert_reqs=none", True),
    ],
    ids=["trusted", "unknown issuer", "another's name", "told not to check"],
)
def test_over_tls_the_brokers_certificate_is_checked(site, caplog, name, query, is_used):
    certificate, key = site.certificate(name)
    tls = ["--tls-cert-file", certificate, "--tls-key-file", key, "--tls-auth-clients", "no"]
    url = f"rediss://127.0.0.1:{site.broker(*tls, port_option='--tls-port')}/0{query.format(certificate)}"
    settings = Settings(database_url=f"postgresql:///unused?host={site.home}", broker_url=url)
    assert Broker(settings.broker_url, Database(settings.database_url, hosting)).health()["broker"] is is_used
    assert ("certificate verify failed" in caplog.text) is not is_used
