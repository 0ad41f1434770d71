"""What an administrator does on the database itself, with no API in between."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from gridclear import hosting
from gridclear_schemas.api import NewToken, Role
from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.validation import validate
from gridclear_stack import folder
from gridclear_stack.errors import StackError
from gridclear_stack.processes import stopping_on_signals
from gridclear_stack.servers import running_database
from gridclear_store import access, signing
from gridclear_store.database import Database, Transaction
from gridclear_store.errors import NotFound, Unavailable
from gridclear_store.key_file import SigningKey
from gridclear_store.migrate import as_if_migrated, is_current, migrate
from gridclear_store.settings import KeySettings, read_settings

_ACTOR = "command line"


@contextmanager
def database(data: Path | None = None) -> Iterator[Database]:
    """That of a data folder, running or not, or else that of GRIDCLEAR_DATABASE_URL."""
    with ExitStack() as cleanup:
        if data is None:
            url = read_settings(needs_broker=False).database_url
        else:
            folder.require_database(data)
            cleanup.enter_context(stopping_on_signals())
            url = cleanup.enter_context(running_database(data))
        yield cleanup.enter_context(_connected(url))


@contextmanager
def snapshot(data: Path | None = None) -> Iterator[Transaction]:
    """The same database at one instant. A stopped folder of an earlier release is read as if upgraded, and is not."""
    is_stopped = data is not None and not folder.is_in_use(data)
    with database(data) as opened:
        is_upgraded = is_current(opened)
        if not is_upgraded and not is_stopped:
            mend = "Restart `gridclear up`" if data else "Run `gridclear migrate`"
            raise StackError(f"The database is not of this release. {mend}.")
        with opened.snapshot() if is_upgraded else as_if_migrated(opened) as tx:
            yield tx


@contextmanager
def _connected(url: str) -> Iterator[Database]:
    try:
        with closing(Database(url, hosting)) as connected:
            yield connected
    except Unavailable as error:
        raise StackError(str(error)) from None
    except NotFound as error:
        raise InputError(str(error)) from None


def upgrade_tables(url: str | None = None) -> None:
    """By default those of GRIDCLEAR_DATABASE_URL."""
    with _connected(url) if url else database() as connected:
        migrate(connected)


def issue_token(data: Path | None, role: Role, name: str | None, user: str | None) -> tuple[int, str, str]:
    """Its id, its holder and its secret."""
    if role == "participant" and name is None:
        raise InputError(Problem("is needed for a participant's token", column="--name"))
    wanted, secret = validate(NewToken, {"name": name, "user": user}), access.new_token()
    holder = wanted.name or role
    with database(data) as opened, opened.transaction(_ACTOR) as tx:
        return access.grant(tx, role, holder, secret, access.Terms(wanted.user)), holder, secret


def revoke_token(data: Path | None, token_id: int) -> None:
    with database(data) as opened, opened.transaction(_ACTOR) as tx:
        access.revoke(tx, token_id)


def key_file(data: Path | None) -> Path:
    """That of the setting, or else the data folder's own."""
    if named := KeySettings.read().signing_key_file:
        return named.absolute()
    if data is None:
        raise InputError(Problem("must be set, unless --data-dir is given", column="GRIDCLEAR_SIGNING_KEY_FILE"))
    return data / folder.SIGNING_KEY


def rotate_key(data: Path | None) -> str:
    """Put a new key in the old one's place, and return its id."""
    file, new = key_file(data), SigningKey()
    # So that a mistaken path never costs another file.
    SigningKey.read(file)
    with database(data) as opened, opened.transaction(_ACTOR) as tx:
        signing.announce(tx, new.public)
        new.write(file.resolve(), replace=True)
    return new.public.kid


def prepare(url: str, token_file: Path) -> str:
    """Bring the tables up to date, and return the operator's token: the file's if it is still valid."""
    with _connected(url) as private:
        migrate(private)
        token = token_file.read_text().strip() if token_file.exists() else ""
        if access.authenticate(private, token) is None:
            token = access.new_token()
            with private.transaction(_ACTOR) as tx:
                access.grant(tx, "operator", "operator", token)
            token_file.touch(mode=0o600)
            token_file.write_text(f"{token}\n")
        return token
