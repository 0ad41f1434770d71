import json

import pytest

import gridclear
from gridclear import hosting
from gridclear.examples import EXAMPLES, write_example
from tests.books import bra, offer
from tests.released.test_files import MENDED, NAMES, RELEASED

ASH, BIRCH = offer("A", 120, 0, participant="Ash"), offer("B", 60, 150, participant="Birch")


def cells(moves):
    return {(each.table, each.row, each.column): (each.base, each.scenario, each.change) for each in moves}


def test_a_retirement_moves_the_price_and_load_pays_what_the_sellers_gain():
    base, scenario = gridclear.run(bra(ASH, BIRCH)), gridclear.run(bra(BIRCH, ASH | {"mw": 20}))
    moved = gridclear.diff(base, scenario)
    old, new = base.zones["RTO"].price, scenario.zones["RTO"].price
    assert next(iter(cells(moved.prices).items())) == (("zones", "RTO", "price"), (old, new, new - old))
    assert cells(moved.quantities)["awards", "A", "cleared_mw"] == (120, 20, -100)
    assert moved.gains["Ash"].gain == 365 * (20 * new - 120 * old) < 0 < moved.gains["Birch"].gain
    assert moved.load.gain == -sum(each.gain for each in moved.gains.values())


def test_a_resource_of_one_side_alone_counts_as_nothing_on_the_other_and_has_no_change_of_price():
    moved = gridclear.diff(bra(ASH), bra(ASH, offer("C", 10, 0, participant="Cedar")))
    assert cells(moved.quantities)["awards", "C", "cleared_mw"] == (None, 10, 10)
    assert cells(moved.prices)["awards", "C", "price"][::2] == (None, None)
    assert cells(moved.other) == {("awards", "C", "status"): (None, "cleared", None)}
    assert moved.gains["Cedar"].base == 0


@pytest.mark.parametrize("name", [name for name in NAMES if name not in MENDED])
def test_every_kind_shows_a_figure_that_moved_and_nothing_else(name):
    def doubled(node):
        if isinstance(node, dict):
            return {key: doubled(value) for key, value in node.items()}
        return [*map(doubled, node)] if isinstance(node, list) else 2 * node if isinstance(node, float) else node

    file = RELEASED / "results" / f"{name}.json"
    assert gridclear.diff(file, file).is_empty
    moved = gridclear.diff(file, doubled(json.loads(file.read_text())))
    moves = [*moved.prices, *moved.quantities, *moved.money, *moved.other]
    assert len(cells(moves)) == len(moves) > 0
    assert all(each.change == pytest.approx(each.base, abs=1e-5) for each in moves)
    assert all(each.gain == pytest.approx(each.base) for each in moved.gains.values())


def test_two_pricing_rules_are_compared_bus_by_bus():
    case = EXAMPLES["energy"]()
    both = gridclear.run(case).pricing
    old, *_, new = both
    moved = gridclear.diff(case | {"pricing": [old]}, case | {"pricing": [new]})
    lmps = {each.row: each.scenario for each in moved.prices if each.column == "lmp"}
    assert lmps == {f"{bus}, period 1": lmp[0] for bus, lmp in both[new].lmp.items() if lmp != both[old].lmp[bus]} != {}
    assert moved.load.scenario == pytest.approx(-sum(both[new].load_payments.values()))
    assert moved.warnings == (f"The base is priced by the rule {old}, and the scenario by {new}.",)


def test_two_statements_tell_nothing_of_anyone_else():
    statement = hosting.auction_rules("pjm-bra").statement
    base, scenario = (gridclear.run(bra(ASH | {"mw": mw}, BIRCH)) for mw in (120, 20))
    moved = gridclear.diff(statement(base, "Birch").to_dict(), statement(scenario, "Birch").to_dict())
    assert (list(moved.gains), moved.load, "Ash" in moved.to_json()) == (["Birch"], None, False)
    with pytest.raises(gridclear.InputError, match="a participant's statement"):
        gridclear.diff(base, statement(scenario, "Birch"))


def test_the_command_takes_cases_and_results_and_names_a_bad_file(command, tmp_path):
    write_example("election", tmp_path / "base")
    command("run", "base/case.json", "--set", "subsidy_rule=mopr", "--out", "mopr")
    moved = command("diff", "base/case.json", "mopr/result.json", "--json", "--out", "moved").stdout
    assert moved == command("diff", "base/case.json", "--set", "subsidy_rule=mopr", "--json").stdout
    assert json.loads(moved)["gains"]["Owner of A"] == {"base": 14_600_000, "scenario": 0, "gain": -14_600_000}
    assert "Owner of A" in (tmp_path / "moved/report.html").read_text()
    assert "No price, MW or money moved." in command("diff", "mopr/result.json", "mopr/result.json").stdout
    (tmp_path / "cut.json").write_text(json.dumps({"kind": "pjm-bra", "engine_version": "0.1.0", "case_hash": "0"}))
    for other, words in [
        ("cut.json", "cut.json, delivery_year: field required, so this is no whole result"),
        ("lost.json", "lost.json"),
        (RELEASED / "cases/ordc.json", "the base is of the kind pjm-bra, but the scenario of ordc"),
    ]:
        assert words in command("diff", "base/case.json", other, status=2).stderr
