"""Whatever a reader is given, it reads it right or raises `InputError`. The draws are seeded."""

import csv
import io
import json
import os
import random
import traceback
from decimal import Decimal
from functools import partial

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import gridclear
from gridclear.examples import EXAMPLES
from gridclear_schemas.base import Column, Table
from gridclear_schemas.files.tables import read_table
from gridclear_schemas.files.text import parse_json
from gridclear_schemas.files.writers import to_csv, to_xlsx
from gridclear_schemas.pjm.bra import Segment
from gridclear_schemas.validation import validate
from tests.strain import SMALL_EXAMPLES, damaged, damaged_bytes, damaged_workbook, repacked

DEPTH = int(os.environ.get("GRIDCLEAR_TEST_DEPTH", "1"))
"""Multiplies the number of draws."""
READ_OR_REFUSED = {"read": None, "refused": None}
TABLE = Table("offers", [Column(name) for name in ("resource", "mw", "price")], [["Café", 1200.5, 10.25], ["b", 3, 0]])


def offers_in(data):
    return [validate(Segment, row) for row in read_table(data, "offers", Segment).rows]


@settings(derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    rows=st.lists(
        st.tuples(st.text("aé€ ,;\"'", max_size=5), st.integers(1, 10**7), st.integers(0, 10**7)), max_size=4
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    delimiter=st.sampled_from(",;\t"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    marks=st.sampled_from([".", ",", ".,", ",.", ", "]),
    currency=st.sampled_from(["", "$"]),
)
def test_a_table_in_any_dialect_is_read_as_it_was_meant(rows, encoding, delimiter, ending, marks, currency):
    meant = [(f"x{name}x", Decimal(mw).scaleb(-1), Decimal(price).scaleb(-2)) for name, mw, price in rows]
    local = str.maketrans({".": marks[0], ",": marks[1:]})
    writer = csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=ending)
    writer.writerow(["Resource", "MW", "Price"])
    writer.writerows((name, f"{mw:,}".translate(local), f"{currency}{p:,}".translate(local)) for name, mw, p in meant)
    assert [(row.resource, row.mw, row.price) for row in offers_in(text.getvalue().encode(encoding))] == meant


WORKBOOK = repacked(to_xlsx([TABLE]), lambda name, part: part)
FILES = {
    "CSV": partial(damaged_bytes, to_csv(TABLE)),
    "UTF-16": partial(damaged_bytes, to_csv(TABLE).decode().encode("utf-16")),
    "archive": partial(damaged_bytes, WORKBOOK),
    "workbook": partial(damaged_workbook, WORKBOOK),
}


def outcomes(read, damage, count):
    """How the damaged inputs fared. A seed is named with each traceback."""
    found = {}
    for seed in range(count * DEPTH):
        try:
            read(damage(random.Random(seed)))
            found["read"] = None
        except gridclear.InputError:
            found["refused"] = None
        except Exception as error:
            found.setdefault(f"{type(error).__name__} in {traceback.extract_tb(error.__traceback__)[-1].name}", seed)
    return found


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_table_is_read_or_refused(name):
    assert outcomes(offers_in, FILES[name], 500) == READ_OR_REFUSED


def test_damaged_json_is_read_or_refused():
    damage = partial(damaged_bytes, json.dumps(EXAMPLES["election"]()).encode())
    assert outcomes(lambda data: gridclear.parse(parse_json(data)), damage, 500) == READ_OR_REFUSED


@pytest.mark.parametrize("name", SMALL_EXAMPLES)
def test_a_damaged_case_is_refused_or_gives_a_result_that_passes_the_checker(name):
    def run(case):
        assert gridclear.check(case, json.loads(gridclear.run(case).to_json())) == []

    assert outcomes(run, partial(damaged, SMALL_EXAMPLES[name]), 80) == READ_OR_REFUSED
