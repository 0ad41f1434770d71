"""Which programs the private servers may come from."""

import os
from pathlib import Path

from pydantic import Field

from gridclear_store.settings import FromEnvironment

OLDEST_POSTGRES = 15


def _default_cache() -> Path:
    """Under root, Postgres runs as `nobody`, who cannot read root's home."""
    if os.geteuid() == 0:
        return Path("/var/cache/gridclear")
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gridclear"


class ProgramSettings(FromEnvironment):
    install_servers: bool = True
    """Whether conda-forge's builds may be installed where the machine has no server that fits."""
    cache_dir: Path = Field(default_factory=_default_cache)
    postgres_version: int | None = Field(None, ge=OLDEST_POSTGRES, lt=100)
    """The major version of new data folders. By default that of the first Postgres found."""
