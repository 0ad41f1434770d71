"""The one command that installs the missing servers on this system."""

import os
import shutil


def install_command(*, postgres: bool, major: int | None, broker: bool) -> str | None:
    """`major` is for when the system's usual Postgres will not do."""
    sudo = "" if os.geteuid() == 0 else "sudo "

    def line(start: str, postgres_package: str, broker_package: str) -> str:
        return " ".join([start, *[postgres_package] * postgres, *[broker_package] * broker])

    if shutil.which("apt-get", path=_with_system_folders()):
        if postgres and major:
            # A release of Debian has one major version. This script of Debian's adds the Postgres project's others.
            script = f"{sudo}/usr/share/postgresql-common/pgdg/apt.postgresql.org.sh -i -v {major}"
            return f"{line(f'{sudo}apt-get install', 'postgresql-common', 'redis-server')} && {script}"
        return line(f"{sudo}apt-get install", "postgresql", "redis-server")
    if shutil.which("brew"):
        return line("brew install", f"postgresql@{major}" if major else "postgresql", "valkey")
    if shutil.which("dnf", path=_with_system_folders()):
        return line(f"{sudo}dnf install", f"postgresql{major or ''}-server", "valkey")
    return None


def _with_system_folders() -> str:
    return os.pathsep.join([*os.get_exec_path(), os.defpath])
