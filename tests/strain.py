"""Ways to put a service under strain."""

import copy
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

from hypothesis import strategies as st

ODD_VALUES = st.one_of(
    st.sampled_from([None, True, 0, -1, 0.05, 1e-320, 1e308, 10**30, float("nan"), float("inf"), [], {}, [[]], [{}]]),
    st.sampled_from(
        ["", " ", "\0", "\ud800", "NaN", "1e999", "1,000", "٣", "=1+1", "x" * 300, "9999-12-31T23:59-12:00"]
    ),
    st.text(max_size=5),
    st.integers(-5, 10**6),
)


def at_once(*calls):
    """Run each call in a thread of its own, all from the same instant."""
    barrier = threading.Barrier(len(calls))
    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(lambda call: (barrier.wait(), call())[1], calls))


def raw_request(house, who, line, headers, body=b""):
    """A connection that has sent exactly these bytes, which an HTTP library would refuse to."""
    address = urlsplit(house.url)
    connection = socket.create_connection((address.hostname, address.port), timeout=120)
    head = [f"{line} HTTP/1.1", "Host: test", f"Authorization: Bearer {house.token_of(who)}", *headers]
    connection.sendall("\r\n".join([*head, "", ""]).encode() + body)
    return connection


def status_of(connection):
    with connection, connection.makefile("rb") as answer:
        return int(answer.readline().split()[1])


def _places(node):
    for key in node if isinstance(node, dict) else range(min(len(node), 3)) if isinstance(node, list) else ():
        yield node, key
        yield from _places(node[key])


@st.composite
def damaged(draw, document):
    """The document with one or two of its values replaced, removed, renamed or repeated."""
    document = copy.deepcopy(document)
    for _ in range(draw(st.integers(1, 2))):
        if not (places := list(_places(document))):
            break
        node, key = places[draw(st.integers(0, len(places) - 1))]
        change, odd = draw(st.sampled_from(["replace"] * 3 + ["remove", "add"])), copy.deepcopy(draw(ODD_VALUES))
        if change == "replace":
            node[key] = odd
        elif change == "remove":
            del node[key]
        elif isinstance(node, list):
            node.append(copy.deepcopy(node[key]))
        else:
            node[str(odd)] = node.pop(key)
    return document


@st.composite
def damaged_bytes(draw, data):
    """The bytes with a few short stretches replaced, and perhaps cut short."""
    marks = st.sampled_from([bytes([each]) for each in b'\0\xff\r\n",;\t$%.-e<>[{'])
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(data)))
        data = data[:at] + draw(marks | st.binary(max_size=3)) + data[at + draw(st.sampled_from([0, 1, 1, 3, 10**6])) :]
    return data
