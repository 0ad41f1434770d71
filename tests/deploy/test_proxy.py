"""The API through nginx, under deploy/nginx.conf. Only its addresses and files are changed."""

import os
import shutil
import ssl
from pathlib import Path

import httpx
import pytest

from gridclear.examples import energy
from gridclear_intake.limits import MOST_BODY_BYTES
from gridclear_stack.processes import stop

SETTINGS = {"GRIDCLEAR_PROXIES": "1", "GRIDCLEAR_ANONYMOUS_REQUESTS_PER_SECOND": "1"}
SHIPPED = (Path(__file__).parents[2] / "deploy" / "nginx.conf").read_text()


@pytest.fixture
def house(own_house):
    return own_house


@pytest.fixture
def proxy(site, house):
    nginx = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
    assert nginx, "these tests need nginx"
    (certificate, key), port, ours = site.certificate("127.0.0.1"), site.free_port(), SHIPPED
    for theirs, here in {
        "127.0.0.1:8000": house.url.removeprefix("http://"),
        "listen 443": f"listen 127.0.0.1:{port}",
        "/etc/ssl/gridclear/certificate.pem": certificate,
        "/etc/ssl/gridclear/key.pem": key,
        "/var/log/nginx": site.home,
    }.items():
        assert theirs in ours
        ours = ours.replace(theirs, str(here))
    folders = "".join(f"{each}_temp_path {each};" for each in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    alone = "daemon off; master_process off; pid nginx.pid; events {}"
    (site.home / "nginx.conf").write_text(f"{alone} http {{ access_log off; {folders}\n{ours} }}")
    site.start("nginx", [nginx, "-e", "stderr", "-p", site.home, "-c", "nginx.conf"], port=port)
    trust = ssl.create_default_context(cafile=certificate)
    with httpx.Client(base_url=f"https://127.0.0.1:{port}", verify=trust, trust_env=False, timeout=60) as client:
        yield client


def bearer(house, who):
    return {"Authorization": f"Bearer {house.token_of(who)}"}


def test_an_event_arrives_while_its_stream_is_open(proxy, house):
    latest = list(house.operator.events())[-1].id
    headers = bearer(house, "operator") | {"Accept": "text/event-stream", "Last-Event-ID": str(latest)}
    with proxy.stream("GET", "/v1/events", headers=headers) as stream:
        lines = stream.iter_lines()
        next(lines)
        # Had nginx held the first line back, the stream would have ended before this event.
        house.operator.register("Through the proxy")
        assert any("Through the proxy" in line for line in lines)


def test_the_longest_poll_gets_its_answer(proxy, house, own_stack):
    stop([own_stack.roles["solver"]])
    job = house.operator.study(energy.three_bus())
    answer = proxy.get(f"/v1/jobs/{job.id}?wait=60", headers=bearer(house, "operator"), timeout=120)
    assert answer.json()["state"] == "queued"
    assert answer.elapsed.total_seconds() > 59


def test_a_large_book_passes_and_a_too_large_one_is_refused_by_the_api(proxy, house, site):
    path, headers = (
        f"/v1/auctions/{house.auction()}/offers",
        bearer(house, "Ash") | {"Content-Type": "application/json"},
    )
    book = b'[{"resource": "Ash 1", "mw": 120, "price": 0}]'
    stored = proxy.put(path, content=book.ljust(2 * 2**20), headers=headers)
    assert stored.json()["version"] == 1
    refused = proxy.put(path, content=book.ljust(MOST_BODY_BYTES + 1), headers=headers)
    assert (refused.status_code, refused.headers["Content-Type"]) == (413, "application/problem+json")
    logged = (site.home / "gridclear.log").read_text()
    assert (stored.headers["X-Request-Id"] in logged, "offers" in logged) == (True, False)


@pytest.mark.parametrize("path", ["/", "/console", "/console/auctions/1"])
def test_redirects_stay_on_the_proxy(proxy, path):
    response = proxy.get(path)
    assert response.is_redirect
    while response.next_request:
        assert str(response.next_request.url).startswith(str(proxy.base_url))
        response = proxy.send(response.next_request)
    assert "Sign in" in response.text


def test_failed_sign_ins_are_limited_by_the_clients_own_address_whatever_it_claims(proxy, site):
    trust = ssl.create_default_context(cafile=site.home / "127.0.0.1.pem")

    def status(client, claimed):
        return client.get("/v1/me", headers={"Authorization": "Bearer gc_no", "X-Forwarded-For": claimed}).status_code

    def client_at(address):
        transport = httpx.HTTPTransport(verify=trust, local_address=address)
        return httpx.Client(base_url=proxy.base_url, transport=transport, trust_env=False, timeout=60)

    with client_at("127.0.0.2") as guesser, client_at("127.0.0.3") as other:
        assert 429 in (status(guesser, f"192.0.2.{each}") for each in range(250))
        assert [status(other, "127.0.0.2") for _ in range(4)] == [401] * 4


def test_the_metrics_are_not_public(proxy):
    assert [proxy.get(path).status_code for path in ("/healthz", "/metrics")] == [200, 404]
