"""How PJM's areas nest, which no sheet gives in full (PJM, Manual 18, on locational deliverability areas)."""

import re
from collections.abc import Collection

from gridclear_schemas.errors import shown
from gridclear_schemas.files.imports.sheets import Cell

ROOT = "RTO"
_CHILDREN = {
    ROOT: ("MAAC", "WESTERN PJM", "DOM"),
    "WESTERN PJM": ("AEP", "APS", "ATSI", "COMED", "DAYTON", "DEOK", "DLCO", "EKPC", "OVEC"),
    "ATSI": ("ATSI-CLEVELAND",),
    "MAAC": ("EMAAC", "SWMAAC", "WESTERN MAAC"),
    "WESTERN MAAC": ("METED", "PENLC", "PL"),
    "SWMAAC": ("BGE", "PEPCO"),
    "EMAAC": ("AE", "DPL", "JCPL", "PECO", "PS", "RECO"),
    "DPL": ("DPLSOUTH",),
    "PS": ("PSNORTH",),
}
PARENTS = {child: parent for parent, children in _CHILDREN.items() for child in children}
_OTHER_NAMES = {"AECO": "AE", "DAY": "DAYTON", "DOMINION": "DOM", "DUQ": "DLCO", "PENELEC": "PENLC", "PPL": "PL"}
_OTHER_NAMES |= {"PSEG": "PS", "PSEGNORTH": "PSNORTH", "ATSIC": "ATSI-CLEVELAND", "WMAAC": "WESTERN MAAC"}
_NAMES = {re.sub("[^A-Z]", "", name): name for name in (ROOT, *PARENTS)} | _OTHER_NAMES


def area_named(cell: Cell) -> str:
    """One spelling for "PS NORTH", "AEP ***", "Rest of PS", "PS Equivalent" and "PL (incl. UGI)"."""
    bare = re.sub(r"^rest of | equivalent$|\(.*\)|[^a-z]", "", cell.label).upper()
    if bare not in _NAMES:
        raise cell.fault(f"{shown(cell.text)} is not an area whose place in PJM we know; write this case by hand")
    return _NAMES[bare]


def innermost(name: str, modeled: Collection[str]) -> str:
    """The area itself if it is modeled, or else the nearest around it that is."""
    return name if name in modeled or name == ROOT else innermost(PARENTS[name], modeled)
