"""Whatever a reader is given, it reads it right or raises `InputError`. The draws are seeded."""

import csv
import io
import json
import zipfile
from contextlib import suppress
from decimal import Decimal

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import gridclear
from gridclear_cli.examples import EXAMPLES
from gridclear_schemas.base import Column, Table
from gridclear_schemas.files.tables import read_table
from gridclear_schemas.files.text import parse_json
from gridclear_schemas.files.writers import to_csv, to_xlsx
from gridclear_schemas.pjm.bra import Segment
from gridclear_schemas.validation import validate
from tests.strain import damaged, damaged_bytes

SEEDED = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
TABLE = Table("offers", [Column(name) for name in ("resource", "mw", "price")], [["Café", 1200.5, 10.25], ["b", 3, 0]])
SMALL_EXAMPLES = {name: case for name, make in EXAMPLES.items() if len(json.dumps(case := make())) < 20_000}


def offers_in(data):
    return [validate(Segment, row) for row in read_table(data, "offers", Segment).rows]


@settings(SEEDED, max_examples=200)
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


@st.composite
def damaged_workbook(draw, data):
    """A sound archive with one damaged part, so that the damage reaches the sheet's reader."""
    parts = ["xl/worksheets/sheet1.xml", "xl/sharedStrings.xml", "xl/workbook.xml", "xl/styles.xml"]
    hit = draw(st.sampled_from(parts))
    with zipfile.ZipFile(io.BytesIO(data)) as whole, zipfile.ZipFile(copy := io.BytesIO(), "w") as archive:
        for name in whole.namelist():
            archive.writestr(name, draw(damaged_bytes(whole.read(name))) if name == hit else whole.read(name))
    return copy.getvalue()


FILES = {
    "CSV": damaged_bytes(to_csv(TABLE)),
    "UTF-16": damaged_bytes(to_csv(TABLE).decode().encode("utf-16")),
    "archive": damaged_bytes(to_xlsx([TABLE])),
    "workbook": damaged_workbook(to_xlsx([TABLE])),
}


@pytest.mark.parametrize("name", FILES)
@settings(SEEDED, max_examples=200)
@given(data=st.data())
def test_a_damaged_table_raises_nothing_but_input_error(name, data):
    with suppress(gridclear.InputError):
        assert all(row.price >= 0 for row in offers_in(data.draw(FILES[name])))


@settings(SEEDED, max_examples=200)
@given(damaged_bytes(json.dumps(EXAMPLES["election"]()).encode()))
def test_damaged_json_raises_nothing_but_input_error(data):
    with suppress(gridclear.InputError):
        assert gridclear.parse(parse_json(data)).digest()


@pytest.mark.parametrize("name", SMALL_EXAMPLES)
@settings(SEEDED, max_examples=60)
@given(data=st.data())
def test_a_damaged_case_is_refused_or_gives_a_result_that_passes_the_checker(name, data):
    case = data.draw(damaged(SMALL_EXAMPLES[name]))
    with suppress(gridclear.InputError):
        assert gridclear.check(case, json.loads(gridclear.run(case).to_json())) == []
