"""Ways to put a service under strain."""

import copy
import io
import json
import socket
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

from gridclear.examples import EXAMPLES

SMALL_EXAMPLES = {name: case for name, make in EXAMPLES.items() if len(json.dumps(case := make())) < 40_000}
ODD_VALUES = [
    *(None, True, 0, -1, 1, 2, 0.05, 999_999, 1e-320, 1e308, 10**30, float("nan"), float("inf"), [], {}, [[]], [{}]),
    *("", " ", "\0", "\ud800", "NaN", "1e999", "1,000", "\u0663", "=1+1", "x" * 300, "9999-12-31T23:59-12:00"),
]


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


def places_in(node):
    for key in node if isinstance(node, dict) else range(min(len(node), 3)) if isinstance(node, list) else ():
        yield node, key
        yield from places_in(node[key])


def damaged(document, draw):
    """The document with one or two of its values replaced, removed, renamed or repeated."""
    document = copy.deepcopy(document)
    for _ in range(draw.randint(1, 2)):
        if not (places := list(places_in(document))):
            break
        node, key = draw.choice(places)
        change, odd = draw.choice(["replace"] * 3 + ["remove", "add"]), copy.deepcopy(draw.choice(ODD_VALUES))
        if change == "replace":
            node[key] = odd
        elif change == "remove":
            del node[key]
        elif isinstance(node, list):
            node.append(copy.deepcopy(node[key]))
        else:
            node[str(odd)] = node.pop(key)
    return document


def damaged_bytes(data, draw):
    """The bytes with a few short stretches replaced, and perhaps cut short."""
    for _ in range(draw.randint(1, 3)):
        at, mark = draw.randint(0, len(data)), bytes([draw.choice(b'\0\xff\r\n",;\t$%.-e<>[{9')])
        new, length = draw.choice([mark, mark, b"", draw.randbytes(2)]), draw.choice([0, 1, 1, 1, 2, 3, len(data)])
        data = data[:at] + new + data[at + length :]
    return data


def repacked(workbook, change):
    """A sound archive with no time stamp in it, whose parts went through `change`."""
    with zipfile.ZipFile(io.BytesIO(workbook)) as whole, zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for part in whole.infolist():
            if part.filename != "docProps/core.xml":
                archive.writestr(part, change(part.filename, whole.read(part)))
    return packed.getvalue()


def damaged_workbook(workbook, draw):
    """The damage lies inside one part, so that it reaches the sheet's reader."""
    hit = draw.choice(["xl/worksheets/sheet1.xml", "xl/sharedStrings.xml", "xl/workbook.xml", "xl/styles.xml"])
    return repacked(workbook, lambda name, part: damaged_bytes(part, draw) if name == hit else part)
