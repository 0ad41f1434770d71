"""Servers on TCP, as a deployment has them. Each is started here, on loopback, and ends with its test."""

import socket
import subprocess
import sys
from contextlib import ExitStack

import psycopg
import pytest

from gridclear_stack import folder
from gridclear_stack.processes import Process, stop
from gridclear_stack.servers import Postgres, default_programs


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Site:
    def __init__(self, home, cleanup):
        self.home, self._cleanup = home, cleanup

    def free_port(self):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            return probe.getsockname()[1]

    def start(self, name, command, env=None, port=None):
        process = Process(name, command, self.home / f"{name}.log", env)
        self._cleanup.callback(stop, [process], 0.5)
        process.start()
        process.wait_until(lambda: port is None or accepts(port))
        return process

    def role(self, name, arguments, env):
        return self.start(name, [sys.executable, "-m", "gridclear_cli", *arguments], env)

    def postgres(self, *options, password="secret"):
        """The port of a new server, whose role and database are `gridclear`. It demands the password."""
        port = self.free_port()
        data = self.home / f"postgres-{port}"
        runtime = folder.claim(data, self._cleanup)
        server = Postgres(data / folder.CLUSTER, runtime, data / "postgres.log")
        server.process.command = [*server.process.command, "--listen_addresses=127.0.0.1", f"--port={port}", *options]
        self._cleanup.callback(stop, [server.process])
        server.start()
        (data / folder.CLUSTER / "pg_hba.conf").write_text("host all all 127.0.0.1/32 scram-sha-256\n")
        with psycopg.connect(server.url, port=port, autocommit=True) as admin:
            admin.execute("SET default_transaction_read_only = off")
            admin.execute(f"ALTER ROLE gridclear PASSWORD '{password}'")
            admin.execute("CREATE DATABASE gridclear")
            admin.execute("SELECT pg_reload_conf()")
        return port

    def broker(self, *options, port_option="--port"):
        """The port of a new Redis or Valkey."""
        port, (_, program) = self.free_port(), default_programs()
        command = [program.path, "--bind", "127.0.0.1", "--port", "0", port_option, str(port), "--dir", self.home]
        self.start(f"broker-{port}", [*command, "--save", "", *options], port=port)
        return port

    def certificate(self, name):
        """Its file and its key's. It is for this name alone, and vouches for itself."""
        certificate, key = self.home / f"{name}.pem", self.home / f"{name}.key"
        subject = ["-subj", f"/CN={name}", "-addext", f"subjectAltName={'IP' if name[0].isdigit() else 'DNS'}:{name}"]
        new_key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", key]
        subprocess.run(["openssl", "req", "-x509", *new_key, "-out", certificate, *subject], check=True)
        return certificate, key


@pytest.fixture
def site(tmp_path):
    with ExitStack() as cleanup:
        yield Site(tmp_path, cleanup)
