"""conda-forge's builds, installed once into a cache by an installer that the machine already has."""

import fcntl
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from gridclear_stack.errors import StackError

_INSTALLERS = ("micromamba", "mamba", "conda")
# A build holds its install path, so it cannot be made elsewhere and moved in. This file says that it is whole.
_WHOLE = ".installed"


def installer() -> str | None:
    """In a shell that they have set up, these commands are functions, and a variable names the program."""
    names = (*_INSTALLERS, os.environ.get("MAMBA_EXE"), os.environ.get("CONDA_EXE"))
    return next((found for name in names if name and (found := shutil.which(name))), None)


def installed(cache: Path) -> Iterator[Path]:
    """The folders of programs in the cache."""
    return (mark.with_name("bin") for mark in sorted(cache.glob(f"*/{_WHOLE}"), reverse=True))


def install(installer: str, package: str, major: int | None, cache: Path) -> Path:
    """The folder of the package's programs. Whoever starts meanwhile waits, and then finds them."""
    wanted = f"{package}={major}" if major else package
    prefix = cache / wanted.replace("=", "-")
    # Whatever the user's own mask, the account that runs Postgres must be able to read it.
    mask = os.umask(0o022)
    try:
        cache.mkdir(parents=True, exist_ok=True)
        with (cache / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (prefix / _WHOLE).exists():
                _create(installer, wanted, prefix)
    except OSError as error:
        raise StackError(f"Cannot install into {cache}: {error.strerror}. Set GRIDCLEAR_CACHE_DIR.") from None
    finally:
        os.umask(mask)
    return prefix / "bin"


def _create(installer: str, wanted: str, prefix: Path) -> None:
    name = Path(installer).name
    print(
        f"Installing conda-forge's {wanted} into {prefix} with {name}. This happens once."
        " GRIDCLEAR_INSTALL_SERVERS=false forbids it.",
        file=sys.stderr,
        flush=True,
    )
    shutil.rmtree(prefix, ignore_errors=True)
    channel = ["--override-channels", "--channel", "conda-forge"]
    # The installer links files from its downloads, with their modes, so those are not shared with the user's own.
    env = {**os.environ, "CONDA_PKGS_DIRS": str(prefix.with_name("downloads"))}
    command = [installer, "create", "--yes", "--prefix", str(prefix), *channel, wanted]
    done = subprocess.run(command, env=env, stdin=subprocess.DEVNULL, stdout=sys.__stderr__)
    if done.returncode:
        shutil.rmtree(prefix, ignore_errors=True)
        raise StackError(f"{name} could not install {wanted}; its own message is above.")
    (prefix / _WHOLE).touch()
