"""When a request's last byte arrived, however long the request then waited for us."""

import socket
import struct
import sys
import time
from contextlib import suppress

from flask import g

from gridclear_store.arrivals import Arrival

# In Linux's `struct tcp_info`: tcpi_last_data_recv, the milliseconds since data last came.
_LAST_DATA = struct.Struct("52xI")
_KERNEL_TICK_SECONDS = 0.01


def last_byte() -> Arrival:
    """Where the kernel does not tell, it is now. It is never earlier than the truth."""
    waited = 0.0
    if sys.platform == "linux" and (connection := g.get("socket")):
        with suppress(OSError, struct.error):
            (milliseconds,) = _LAST_DATA.unpack(connection.getsockopt(socket.SOL_TCP, socket.TCP_INFO, _LAST_DATA.size))
            waited = max(0, milliseconds / 1000 - _KERNEL_TICK_SECONDS)
    return Arrival(time.monotonic() - waited)
