"""A Flask route that inserts one row and does nothing else."""

import os
import threading

import psycopg
from flask import Flask, request

app = Flask(__name__)
_own = threading.local()


@app.put("/offers")
def insert() -> dict[str, bool]:
    if not hasattr(_own, "connection"):
        _own.connection = psycopg.connect(os.environ["GRIDCLEAR_DATABASE_URL"], autocommit=True)
    (row,) = request.get_json()
    _own.connection.execute("INSERT INTO bare_offers VALUES (%(resource)s, %(mw)s, %(price)s)", row)
    return {"stored": True}
