"""Statements that go straight to the driver. For a bid, SQLAlchemy's pool would cost as much as the statement."""

import select
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

import psycopg
from sqlalchemy import exc

Values = tuple[Any, ...]


def is_closed(connection: psycopg.Connection[Values]) -> bool:
    """An idle connection has something to read only if the server has left. Unlike a ping, this costs no round trip."""
    if connection.closed:
        return True
    poller = select.poll()
    poller.register(connection.fileno(), select.POLLIN)
    return bool(poller.poll(0))


class Line:
    """A connection, with a cursor for each statement: a cursor that repeats one keeps what it knows of its types."""

    def __init__(self, connection: psycopg.Connection[Values]) -> None:
        self.connection = connection
        self._cursors: dict[str, psycopg.Cursor[Values]] = {}

    def first(self, statement: str, values: Mapping[str, object]) -> Values | None:
        if statement not in self._cursors:
            self._cursors[statement] = self.connection.cursor(binary=True)
        return self._cursors[statement].execute(statement, values, prepare=True).fetchone()


class DirectPool:
    def __init__(self, connect: Callable[[], psycopg.Connection[Values]], size: int, timeout: float) -> None:
        self._connect, self._timeout = connect, timeout
        self._free: SimpleQueue[Line | None] = SimpleQueue()
        for _ in range(size):
            self._free.put(None)

    @contextmanager
    def line(self) -> Iterator[Line]:
        try:
            line = self._free.get(timeout=self._timeout)
        except Empty:
            raise exc.TimeoutError from None
        try:
            if line and is_closed(line.connection):
                line.connection.close()
                line = None
            line = line or Line(self._connect())
            yield line
        except BaseException:
            if line:
                line.connection.close()
            raise
        finally:
            self._free.put(line)

    def close(self) -> None:
        """Those that are idle. The pool opens others when it needs them."""
        with suppress(Empty):
            for _ in range(self._free.qsize()):
                if line := self._free.get_nowait():
                    line.connection.close()
                self._free.put(None)
