"""The servers' URLs, read as their own clients read them. No message quotes one: it may hold a password."""

import re
import ssl
from collections.abc import Callable
from contextlib import suppress
from urllib.parse import SplitResult, parse_qsl, urlencode, urlsplit

import kombu
import psycopg
import redis
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy import URL, exc, make_url
from sqlalchemy.dialects.postgresql.psycopg import PGDialect_psycopg

_DRIVER = "postgresql+psycopg"
_SOCKET = "redis+socket"
_ESCAPES = "In a password, write @ : / ? # ; and % as %40 %3A %2F %3F %23 %3B and %25"
_DATABASE_FORM = "must be set to a URL such as postgresql://user:password@host/gridclear"
_BROKER_FORM = "must be set to a URL such as redis://host:6379/0"


def database_address(url: str) -> URL:
    """Of several hosts, the first that takes writes is used."""
    if not (form := re.fullmatch(r"postgres(?:ql)?(?:\+\w+)?(://(?:[^@]*@)?([^/?]*).*)", url)):
        raise ValueError(_DATABASE_FORM)
    try:
        if "," in form[2]:
            # SQLAlchemy takes a list of hosts only in the query.
            options = conninfo_to_dict(f"postgresql{form[1]}")
            options["port"] = ",".join(port or "5432" for port in _ports(options))
            address = URL.create(_DRIVER, query={name: str(value) for name, value in options.items()})
        else:
            address = make_url(url).set(drivername=_DRIVER)
        _, options = PGDialect_psycopg().create_connect_args(address)  # type: ignore[no-untyped-call]
    except (exc.ArgumentError, psycopg.Error, ValueError):
        raise ValueError(f"is not a valid URL: check its hosts and ports. {_ESCAPES}") from None
    if "@" in str(options.get("host")).lstrip("@"):
        raise ValueError(f"is not a valid URL: its host holds an @. {_ESCAPES}")
    for name in address.query:
        try:
            make_conninfo("", **{name: ""})
        except psycopg.Error:
            raise ValueError(f"has the option {name!r}, which Postgres's client does not know") from None
    if "," in str(options.get("host")) and "target_session_attrs" not in options:
        return address.update_query_dict({"target_session_attrs": "read-write"})
    return address


def _ports(options: dict[str, str | int | None]) -> list[str]:
    """One for each host. A single port serves them all."""
    ports = str(options.get("port") or "").split(",")
    return ports if len(ports) > 1 else ports * len(str(options["host"]).split(","))


def broker_address(url: str) -> str:
    """With TLS, the server's certificate and name are checked unless the URL says otherwise. Celery checks neither."""
    return ";".join(map(_one_broker, url.split(";")))


def _one_broker(url: str) -> str:
    parts = _broker_parts(url)
    options = dict(parse_qsl(parts.query))
    names = ", ".join(options)
    if not re.fullmatch("/?[0-9]*", options.get("virtual_host", "" if parts.scheme == _SOCKET else parts.path)):
        raise ValueError("must name its database by a number, as in redis://host:6379/0")
    if parts.scheme == "rediss" or any(name.startswith("ssl_") for name in options):
        _check_certificates(options)
        options = {"ssl_cert_reqs": "required", "ssl_check_hostname": "true", **options}
        url = f"{url.partition('?')[0]}?{urlencode(options)}"
    try:
        # Neither connects yet.
        tls = kombu.Connection(url).ssl
        redis.SSLConnection(**(tls if isinstance(tls, dict) else {}))
    except (KeyError, TypeError, ValueError, redis.RedisError):
        raise ValueError(f"has an option that is unknown or has a wrong value, among these: {names}") from None
    return url


def _broker_parts(url: str) -> SplitResult:
    if not url.startswith(("redis://", "rediss://", f"{_SOCKET}://")):
        raise ValueError(_BROKER_FORM)
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme == _SOCKET:
            if parts.path.strip("/") and not parts.hostname:
                return parts
        # An @ past the host shows that a character in the password has cut the host short.
        elif parts.port != 0 and "@" not in parts.path + parts.fragment and not re.search(r"\s", parts.netloc):
            return parts
    raise ValueError(f"is not a valid URL: check its host and port, or its socket's path. {_ESCAPES}")


def _check_certificates(options: dict[str, str]) -> None:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    loaders: dict[str, Callable[[str], None]] = {
        "ssl_ca_certs": context.load_verify_locations,
        "ssl_certfile": lambda file: context.load_cert_chain(
            file, options.get("ssl_keyfile"), options.get("ssl_password", "")
        ),
    }
    for name in loaders.keys() & options.keys():
        try:
            loaders[name](options[name])
        except OSError as error:
            raise ValueError(f"has an {name} that cannot be read as a certificate: {error.strerror}") from None
