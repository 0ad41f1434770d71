"""One auction through the production roles and the shell commands, configured by URL alone.

With GRIDCLEAR_TEST_DATABASE_URL and GRIDCLEAR_TEST_BROKER_URL it runs on those servers. The database must be empty.
"""

import json
import os
import socket
import sys

import httpx
import pytest

from gridclear_stack.processes import Process


@pytest.fixture
def urls(request):
    if database := os.environ.get("GRIDCLEAR_TEST_DATABASE_URL"):
        return database, os.environ["GRIDCLEAR_TEST_BROKER_URL"]
    stack, house = request.getfixturevalue("stack"), request.getfixturevalue("house")
    return house.new_database(), f"{stack.valkey.url}?virtual_host=1"


def test_an_auction_on_servers_given_by_url(urls, command, tmp_path, request):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    url = f"http://127.0.0.1:{port}"
    env = {**os.environ, "GRIDCLEAR_DATABASE_URL": urls[0], "GRIDCLEAR_BROKER_URL": urls[1], "GRIDCLEAR_URL": url}
    assert "gridclear migrate" in command("token", env=env, status=1).stderr
    command("migrate", env=env)
    operator = env | {"GRIDCLEAR_TOKEN": command("token", env=env).stdout.strip()}
    for role in (["worker"], ["scheduler"], ["serve", "--port", str(port)]):
        process = Process(role[0], [sys.executable, "-m", "gridclear_cli", *role], tmp_path / f"{role[0]}.log", env)
        process.start()
        request.addfinalizer(process.reap)
        request.addfinalizer(process.ask_to_stop)

    def is_ready():
        try:
            return httpx.get(f"{url}/readyz", trust_env=False).status_code == 200
        except httpx.TransportError:
            return False

    process.wait_until(is_ready)
    zones = [{"name": "RTO", "demand_curve": [{"mw": 100, "price": 300}, {"mw": 200, "price": 0}]}]
    case = {"kind": "pjm-bra", "delivery_year": "2021/2022", "subsidy_rule": "none", "zones": zones, "offers": []}
    (tmp_path / "case.json").write_text(
        json.dumps(case | {"resources": [{"resource": "Ash 1", "participant": "Ash", "zone": "RTO"}]})
    )
    (tmp_path / "offers.csv").write_text("resource,mw,price\nAsh 1,140,10\n")
    (tmp_path / "bad.csv").write_text("resource,mw,price\nAsh 1,-140,10\n")
    ash = env | {"GRIDCLEAR_TOKEN": command("register", "Ash", env=operator).stdout.strip()}
    auction = command("auction", "create", "case.json", env=operator).stdout.strip()
    command("auction", "open", auction, env=operator)
    assert "row 2 (Ash 1), mw" in command("submit", auction, "bad.csv", env=ash, status=2).stderr
    assert json.loads(command("submit", auction, "offers.csv", env=ash).stdout)["version"] == 1
    command("auction", "close", auction, env=operator)
    job = json.loads(command("auction", "clear", auction, "--wait", env=operator).stdout)
    assert json.loads(command("job", job["id"], env=operator).stdout)["state"] == "succeeded"
    command("auction", "publish", auction, env=operator)
    assert "cleared under the RTO price of $180.00" in command("results", auction, env=ash).stdout
    (tmp_path / "frozen.json").write_text(command("auction", "case", auction, env=operator).stdout)
    assert command("results", auction, "--json", env=operator).stdout == command("run", "frozen.json", "--json").stdout


def test_a_role_with_no_settings_says_what_to_set(command):
    env = {name: value for name, value in os.environ.items() if not name.startswith("GRIDCLEAR_")}
    assert "GRIDCLEAR_DATABASE_URL: must be set" in command("serve", env=env, status=2).stderr
