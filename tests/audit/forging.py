"""Edits that an administrator of the database could make. Each is undone after its audit."""

from contextlib import closing

from sqlalchemy import text

from gridclear import hosting
from gridclear_audit import audit
from gridclear_store.database import Database

RECHAIN = """
    WITH RECURSIVE chain AS (
        SELECT 0::bigint AS id, ''::bytea AS hash UNION ALL
        SELECT e.id, sha256(chain.hash || convert_to(e.body, 'UTF8')) FROM chain JOIN events e ON e.id = chain.id + 1
    ) UPDATE events SET hash = chain.hash FROM chain WHERE chain.id = events.id;
    UPDATE event_head SET (id, hash) = (SELECT id, hash FROM events ORDER BY id DESC LIMIT 1)
"""


def audit_with_edits(url, edits="", **kept):
    with (
        closing(Database(url, hosting)) as database,
        database.transaction() as tx,
        tx.connection.begin_nested() as edit,
    ):
        for statement in filter(None, edits.split(";")):
            assert tx.connection.execute(text(statement.replace(":", r"\:"))).rowcount, statement
        report = audit(tx, **kept)
        edit.rollback()
    return report


def forged(job, output):
    """Replace a job's result, write the log anew to match, and take the signatures off the publications."""
    result = f"job_id = {job} AND name = 'verify'"
    digest = f"(SELECT encode(sha256(convert_to({{}}, 'UTF8')), 'hex') FROM steps WHERE {result})".format
    unsigned = "UPDATE publications SET signature = NULL"
    logged = f"UPDATE events SET body = replace(body, {digest('output')}, {digest(output)})"
    return f"{logged}; UPDATE steps SET output = {output} WHERE {result} AND output != {output}; {RECHAIN}; {unsigned}"
