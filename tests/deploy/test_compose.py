"""docker-compose.yml as Compose reads it. With no engine, each service runs as a process, on loopback."""

import json
import os
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from gridclear.examples import energy, pjm
from tests.house import House, until

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.skipif(not shutil.which("docker-compose"), reason="docker-compose is not on the PATH")


def compose(*arguments, **settings):
    env = {**os.environ, "POSTGRES_PASSWORD": "forpostgres", "REDIS_PASSWORD": "forredis", **settings}
    line = ["docker-compose", "--file", ROOT / "docker-compose.yml", *arguments]
    return subprocess.run(line, env=env, stdout=subprocess.PIPE, text=True, check=True).stdout


def test_no_two_services_build_one_image():
    images = compose("config", "--images").split()
    assert len(set(images)) == len(compose("config", "--services").split())


def test_separate_duties_reach_the_api():
    services = json.loads(compose("config", "--format", "json", GRIDCLEAR_SEPARATE_DUTIES="1"))["services"]
    assert services["api"]["environment"]["GRIDCLEAR_SEPARATE_DUTIES"] == "1"


def test_the_roles_clear_auctions_and_studies_with_their_own_commands_and_settings(site, command):
    services = json.loads(compose("config", "--format", "json"))["services"]
    assert 'ENTRYPOINT ["gridclear"]' in (ROOT / "Dockerfile").read_text()
    order = list(
        TopologicalSorter({name: each.get("depends_on", ()) for name, each in services.items()}).static_order()
    )
    postgres, redis, api_port = services.pop("postgres"), services.pop("redis"), site.free_port()
    postgres_port = site.postgres(*postgres["command"][1:], password=postgres["environment"]["POSTGRES_PASSWORD"])
    redis_port = site.broker(*redis["command"][1:])
    (key_volume,) = services["api"]["volumes"]
    assert key_volume["target"] in (ROOT / "Dockerfile").read_text()

    def here(text):
        text = text.replace(f"{key_volume['target']}/", f"{site.home}/")
        text = text.replace("@postgres/", f"@127.0.0.1:{postgres_port}/")
        return text.replace("@redis:6379/", f"@127.0.0.1:{redis_port}/").replace(":8000/", f":{api_port}/")

    def env_of(service):
        assert all("@127.0.0.1:" in here(value) for value in service["environment"].values() if "://" in value)
        return {**os.environ, **{name: here(value) for name, value in service["environment"].items()}}

    services["api"]["command"] += ["--host", "127.0.0.1", "--port", str(api_port)]
    for name in filter(services.__contains__, order):
        if services[name]["restart"] == "no":
            command(*services[name]["command"], env=env_of(services[name]))
        else:
            site.role(name, services[name]["command"], env_of(services[name]))
    check = [sys.executable, *map(here, services["api"]["healthcheck"]["test"][2:])]
    until(lambda: subprocess.run(check, env={}, stderr=subprocess.DEVNULL).returncode == 0, 120)

    env = env_of(services["api"])
    command("rotate-key", env=env)
    token = command("token", env=env).stdout.strip()
    house = House(f"http://127.0.0.1:{api_port}", token, env["GRIDCLEAR_DATABASE_URL"])
    for case in (pjm.election(), energy.three_bus()):
        house.auction("published", case)
        house.operator.wait(house.operator.study(case), timeout=120)
    assert json.loads(command("audit", "--json", env=env).stdout)["checked"]["published runs"] == 2
    by_the_clock = house.auction("draft")
    house.sql("UPDATE auctions SET opens_at = now() WHERE id = %s", by_the_clock)
    until(lambda: house.sql("SELECT state FROM auctions WHERE id = %s", by_the_clock) == [("open",)])
