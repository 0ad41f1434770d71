"""For each kind of auction, a case whose names and one of whose bids can be found in any text."""

import io
import re
import zipfile
from dataclasses import dataclass

from gridclear import hosting
from gridclear.examples import energy, isone, nyiso, pjm


def with_elections():
    return pjm.election() | {"elections": [{"resource": name} for name in ("I", "G", "Price takers")]}


def with_demand_bids():
    case = energy.three_bus()
    loads = [{"resource": f"Load {at}", "participant": f"Owner of G{at}", "bus": "1"} for at in (1, 2)]
    bids = [{"resource": each["resource"], "type": "demand", "mw": [5], "price": 2} for each in loads]
    case["resources"] += [*loads, {"resource": "Idle", "participant": "Owner of G2", "bus": "2"}]
    case["offers"].append({"resource": "Idle", "max_mw": 10})
    case["resources"].append({"resource": "Battery", "participant": "Owner of G1", "bus": "1"})
    case["storage_offers"] = [{"resource": "Battery", "charge_mw": 5, "discharge_mw": 5, "energy_mwh": 10}]
    return case | {"bids": [bids[0], bids[1] | {"mw": [113.7]}]}


# An example, one of its resources, and that resource's bid, which sets no price.
MARKED = {
    "pjm-bra": (with_elections, "I", {"mw": 917.3, "price": 45.67}),
    "isone-fca": (isone.fca, "Combined cycle", {"mw": 691.3, "price": 8.317}),
    "nyiso-spot": (nyiso.spot, "Upstate fleet", {"mw": 20_991.3, "price": 0.37}),
    "energy": (with_demand_bids, "Idle", {"price": 276.43, "startup_cost": 113.7}),
}

# A change of a public parameter, for an amendment.
MENDED = {
    "pjm-bra": {"price_cap": 999},
    "isone-fca": {"rounds": 7},
    "nyiso-spot": {"zones": [each | {"curve": each["curve"] | {"max_price": 30}} for each in nyiso.spot()["zones"]]},
    "energy": {"price_cap": 9999},
}


@dataclass
class Sealed:
    case: dict
    owners: dict
    """By resource."""
    resource: str
    bid: set
    """The marks of that resource's bid."""

    @property
    def victim(self):
        return self.owners[self.resource]

    @property
    def mended(self):
        return MENDED[self.case["kind"]]

    @property
    def rival(self):
        return next(name for name in self.owners.values() if name != self.victim)

    def book(self, table, participant):
        return [row for row in self.case.get(table, ()) if self.owners[row["resource"]] == participant]

    def hidden_from(self, participant):
        """The names of all others, and of their resources."""
        names = {name for pair in self.owners.items() if pair[1] != participant for name in pair}
        return names if participant == self.victim else names | self.bid


def sealed_case(kind):
    example, resource, bid = MARKED[kind]
    case = example()
    case["offers"] = [row | bid if row["resource"] == resource else row for row in case["offers"]]
    case["resources"] = hosting.split_case(case)[1]
    owners = {row["resource"]: row["participant"] for row in case["resources"]}
    names = {name: f"{kind}-{number}x" for number, name in enumerate(dict.fromkeys([*owners, *owners.values()]))}

    def renamed(node):
        if isinstance(node, dict):
            return {key: renamed(value) for key, value in node.items()}
        return list(map(renamed, node)) if isinstance(node, list) else names.get(node, node)

    marks = {text for value in bid.values() for text in (str(value), f"{value:,}")}
    return Sealed(renamed(case), {names[a]: names[b] for a, b in owners.items()}, names[resource], marks)


def readable(answer):
    """All the text of an answer: its headers, and its body or the parts of its workbook."""
    if not answer.content.startswith(b"PK"):
        return f"{answer.headers}\n{answer.text}"
    with zipfile.ZipFile(io.BytesIO(answer.content)) as archive:
        parts = [name for name in archive.namelist() if name.startswith(("xl/worksheets", "xl/shared", "xl/workbook"))]
        return "\n".join([str(answer.headers), *(archive.read(name).decode() for name in parts)])


def found(marks, text):
    """Durations are left out, since they may equal a price by chance."""
    text = re.sub(r'seconds": ?[\d.]+|_seconds\S* .*', "", text)
    return {mark for mark in marks if mark in text and re.search(rf"(?<![\d.])(?<!\d:){re.escape(mark)}0*(?!\d)", text)}
