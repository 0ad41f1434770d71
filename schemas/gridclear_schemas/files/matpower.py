"""MATPOWER's case format, versions 1 and 2, as one period of its DC model with every in-service unit on."""

import math
from collections import Counter
from itertools import pairwise
from typing import Any

from gridclear_schemas.energy.cost_curves import bends, convex, rounding
from gridclear_schemas.errors import InputError, Problem, refuse, shown
from gridclear_schemas.files.benchmark import Converted, cost_curve
from gridclear_schemas.files.matlab.workspace import Workspace
from gridclear_schemas.validation import Origin

Matrix = list[tuple[int, list[float]]]
"""Each row, with its line in the file."""

_LEAST_COLUMNS = {"bus": 5, "gen": 10, "branch": 11, "gencost": 4, "dcline": 17, "dclinecost": 4}
_NEEDED = {*_LEAST_COLUMNS, "baseMVA", "version"}
_DESCRIPTIVE = {"areas", "bus_name", "gentype", "genfuel", "gen_name", "branch_name"}
_ISOLATED, _REFERENCE = 4, 3
_GEN_COLUMNS_OF_VERSION_2 = 21
_MOST_MW = 1e7


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


_COLUMN_NAMES = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}
"""In the order in which MATPOWER's functions return them."""


def read_matpower(text: str) -> Converted:
    space = Workspace(text, _COLUMN_NAMES, _NEEDED)
    # Version 2 keeps its tables in a structure, and version 1 in plain variables.
    prefix = next((name.removesuffix("bus") for name in space.variables if name.endswith(".bus")), "")
    prefix = "mpc." if "mpc.bus" in space.variables or not (prefix or "bus" in space.variables) else prefix
    fields = {name.removeprefix(prefix): value for name, value in space.variables.items() if name.startswith(prefix)}
    required = ("bus", "gen", "branch", "gencost", "baseMVA")
    refuse(Problem(f"has no {prefix}{name}") for name in required if name not in fields)
    tables = {name: _matrix(space, prefix + name, name) for name in _LEAST_COLUMNS if name in fields}
    if isinstance(base_mva := fields["baseMVA"], str) or base_mva.size != 1:
        raise InputError(f"{prefix}baseMVA must be one number")
    is_wide = prefix and any(len(row) >= _GEN_COLUMNS_OF_VERSION_2 for _, row in tables["gen"])
    stated = fields.get("version", "2" if is_wide else "1")
    if (version := stated if isinstance(stated, str) else " ".join(map(_name, stated.flat))) not in ("1", "2"):
        raise InputError(f"is in version {shown(version)} of MATPOWER's format; save it as version 2")

    case = Converted({"kind": "energy", "base_mva": float(base_mva.item())})
    unread = sorted(fields.keys() - _NEEDED - _DESCRIPTIVE) if prefix else []
    case.warn([prefix + name for name in unread], "these fields were not read")
    isolated = _buses(case, tables["bus"])
    if version == "1" and any(len(row) == 13 and any(row[11:]) for _, row in tables["branch"]):
        case.warnings.append("it is in version 1, which has no angle limits; to enforce them, set mpc.version = '2'")
    _lines(case, [(line, row[: 11 if version == "1" else 13]) for line, row in tables["branch"]], isolated)
    endless = _endless_mw(tables)
    _dc_lines(case, tables.get("dcline", []), tables.get("dclinecost", []), isolated, endless)
    _generators(case, tables["gen"], tables["gencost"], isolated, endless)
    return case


def _matrix(space: Workspace, variable: str, name: str) -> Matrix:
    if isinstance(values := space.variables[variable], str):
        raise InputError(f"{variable} must be a table of numbers")
    written = zip(space.rows[variable], values.astype(float).tolist(), strict=True)
    rows = [(line, row[:width]) for (line, width), row in written]
    if name == "dcline":
        rows = [(line, row) for line, row in rows if row[2:3] != [0] or len(row) >= _LEAST_COLUMNS[name]]
    is_ragged, usual = name.endswith("cost") or not rows, Counter(len(row) for _, row in rows).most_common(1)
    width = _LEAST_COLUMNS[name] if is_ragged else max(_LEAST_COLUMNS[name], usual[0][0])
    refuse(
        Problem(f"has {len(row)} columns, but needs {width}", table=variable, row=line)
        for line, row in rows
        if len(row) < width or (len(row) > width and not is_ragged)
    )
    return rows


def _endless_mw(tables: dict[str, Matrix]) -> float:
    """What stands in for Inf: a power of ten over twice all load and finite limits together."""
    figures = [mw for _, row in tables["bus"] for mw in (row[2], row[4])]
    figures += [mw for _, row in tables["gen"] for mw in row[8:10]]
    figures += [mw for _, row in tables.get("dcline", ()) for mw in row[9:11]]
    total = min(sum(abs(mw) for mw in figures if math.isfinite(mw)), _MOST_MW)
    return min(10.0 ** math.ceil(math.log10(2 * total + 1)), _MOST_MW)


def _limits(case: Converted, rows: list[tuple[int, dict[str, Any]]], endless: float, what: str) -> None:
    unlimited = [row for _, row in rows if math.isinf(row["min_mw"]) or math.isinf(row["max_mw"])]
    for row in unlimited:
        row.update(min_mw=_finite(row["min_mw"], endless), max_mw=_finite(row["max_mw"], endless))
    case.warn(
        [row["name"] for row in unlimited], f"these {what} have a limit of Inf, for which {endless:,.0f} MW stand"
    )


def _finite(mw: float, endless: float) -> float:
    return math.copysign(endless, mw) if math.isinf(mw) else mw


def _name(number: float) -> str:
    return f"{number:.15g}"


def _table(case: Converted, table: str, rows: list[tuple[int, dict[str, Any]]]) -> None:
    case.document[table], case.origins[table] = [row for _, row in rows], Origin(None, [line for line, _ in rows])


def _buses(case: Converted, matrix: Matrix) -> set[float]:
    """Returns the numbers of the isolated buses. A shunt's conductance is load."""
    references = [row[0] for _, row in matrix if row[1] == _REFERENCE]
    rows = [
        (line, {"name": _name(row[0]), "load_mw": [row[2] + row[4]], "reference": [row[0]] == references[:1]})
        for line, row in matrix
        if row[1] != _ISOLATED
    ]
    _table(case, "buses", rows)
    isolated = [row[0] for _, row in matrix if row[1] == _ISOLATED]
    case.warn(
        list(map(_name, isolated)), "these buses are isolated (type 4), and were left out with all that is on them"
    )
    return set(isolated)


def _circuit(start: float, end: float, circuits: Counter[str]) -> str:
    name = f"{_name(start)}-{_name(end)}"
    circuits[name] += 1
    return name + f"/{circuits[name]}" * (circuits[name] > 1)


def _lines(case: Converted, matrix: Matrix, isolated: set[float]) -> None:
    rows, out, circuits = [], [], Counter[str]()
    for line, row in matrix:
        start, end, _, reactance, _, normal, _, emergency, tap, shift, status, *angles = row
        name = _circuit(start, end, circuits)
        if status == 0 or start in isolated or end in isolated:
            out.append(name)
            continue
        ends: dict[str, Any] = {
            "name": name,
            "from_bus": _name(start),
            "to_bus": _name(end),
            "reactance": reactance * (tap or 1),
        }
        extra = {"limit_mw": normal, "emergency_limit_mw": emergency, "phase_shift_deg": shift}
        ends |= {key: value for key, value in extra.items() if value and value != math.inf}
        # Two angles of 0 are no limit, but one is.
        limits = zip(("min_angle_deg", "max_angle_deg"), angles if any(angles) else (), strict=False)
        rows.append((line, ends | {key: angle for key, angle in limits if not abs(angle) >= 360}))
    _table(case, "lines", rows)
    case.warn(out, "these lines are out of service, and were left out")


def _dc_lines(case: Converted, matrix: Matrix, costs: Matrix, isolated: set[float], endless: float) -> None:
    fault = "a cost on a DC line is not modelled; take it out"
    refuse(
        Problem(fault, table="mpc.dclinecost", row=line)
        for line, row in costs
        if any(row[5::2] if row[0] == 1 else row[4:])
    )
    rows, out, circuits = [], [], Counter[str]()
    for line, row in matrix:
        start, end, status = row[:3]
        name = f"DC {_circuit(start, end, circuits)}"
        if status <= 0 or start in isolated or end in isolated:
            out.append(name)
            continue
        terms = {"min_mw": row[9], "max_mw": row[10], "loss_mw": row[15], "loss_factor": row[16]}
        rows.append((line, {"name": name, "from_bus": _name(start), "to_bus": _name(end), **terms}))
    _limits(case, rows, endless, "DC lines")
    _table(case, "dc_lines", rows)
    case.warn(out, "these DC lines are out of service, and were left out")


def _generators(case: Converted, matrix: Matrix, costs: Matrix, isolated: set[float], endless: float) -> None:
    # A second block of rows prices reactive power, which a DC model does not have.
    if len(costs) not in (len(matrix), 2 * len(matrix)):
        raise InputError(Problem(f"has {len(costs)} rows, but mpc.gen has {len(matrix)}", table="mpc.gencost"))
    rows, out, problems = [], [], []
    for number, ((line, row), (cost_line, cost)) in enumerate(zip(matrix, costs, strict=False), 1):
        name, bus, status, most, least = f"G{number}", row[0], row[7], row[8], row[9]
        if status <= 0 or bus in isolated:
            out.append(name)
            continue
        unit = {"name": name, "bus": _name(bus), "min_mw": least, "max_mw": most, "must_run": True, "initial_on": True}
        try:
            rows.append((line, unit | _cost(cost, _finite(least, endless), _finite(most, endless))))
        except ValueError as error:
            problems.append(Problem(str(error), table="mpc.gencost", row=cost_line, resource=name))
    refuse(problems)
    _limits(case, rows, endless, "units")
    _table(case, "generators", rows)
    case.warn(out, "these units are out of service, and were left out")


def _cost(row: list[float], least: float, most: float) -> dict[str, Any]:
    model, _, _, count, *values = row
    if model not in (1, 2):
        raise ValueError(f"the cost model is {model:g}, but must be 1 (piecewise linear) or 2 (polynomial)")
    needed = count * (3 - model)
    if not (count.is_integer() and 0 <= needed <= len(values)):
        raise ValueError(f"announces {count:g} terms, but has {len(values)} numbers for them")
    values = values[: int(needed)]
    if model == 2:
        *higher, square, linear, constant = [0.0] * 3 + values
        if any(higher) or square < 0:
            raise ValueError("the cost must be a convex polynomial of at most the second degree")
        return {"price": linear, "slope": 2 * square, "no_load_cost": constant}
    points = list(zip(values[::2], values[1::2], strict=True))
    if len(points) < 2 or any(left[0] >= right[0] for left, right in pairwise(points)):
        raise ValueError("a piecewise cost needs at least two points, with rising MW")

    # Running the ends on would hide the digits to which the points were printed.
    if all(map(math.isfinite, values)) and not any(over > rounding(points) for _, over in bends(points)):
        points = convex(points)

    def along(near: tuple[float, float], far: tuple[float, float], mw: float) -> tuple[float, float]:
        return mw, near[1] + (far[1] - near[1]) * (mw - near[0]) / (far[0] - near[0])

    # MATPOWER runs the end segments on without limit.
    points[0] = along(points[0], points[1], min(least, points[0][0]))
    points[-1] = along(points[-1], points[-2], max(most, points[-1][0]))
    return {"cost_curve": cost_curve(points)}
