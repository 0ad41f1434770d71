"""MATPOWER's case format, version 2, as one period of its DC model with every in-service unit on."""

import math
import re
from collections import Counter
from itertools import pairwise
from typing import Any

from gridclear_schemas.errors import InputError, Problem, refuse, shown
from gridclear_schemas.files.benchmark import Converted, cost_curve
from gridclear_schemas.validation import Origin

Matrix = list[tuple[int, list[float]]]
"""Each row, with its line in the file."""

_LEAST_COLUMNS = {"bus": 5, "gen": 10, "branch": 11, "gencost": 4}
_DESCRIPTIVE = {"version", "baseMVA", "areas", "bus_name", "gentype", "genfuel", "gen_name", "branch_name"}
_ASSIGNMENT = re.compile(r"\w+\.([\w.]+)\s*=\s*(.*)")
_CODE = re.compile(r"(?:'[^']*'|[^%#])*")
_ISOLATED, _REFERENCE = 4, 3


def read_matpower(text: str) -> Converted:
    matrices, scalars = _statements(text)
    if scalars.get("version", "'2'").strip("'\"") != "2":
        raise InputError(f"is in version {scalars['version']} of MATPOWER's format; save it as version 2")
    refuse(Problem(f"has no mpc.{name}") for name in _LEAST_COLUMNS if name not in matrices)
    if "baseMVA" not in scalars:
        raise InputError("has no mpc.baseMVA")
    for name, least in _LEAST_COLUMNS.items():
        rows = matrices[name]
        width = (
            least
            if name == "gencost" or not rows
            else max(least, Counter(len(row) for _, row in rows).most_common(1)[0][0])
        )
        refuse(
            Problem(f"has {len(row)} columns, but needs {width}", table=f"mpc.{name}", row=line)
            for line, row in rows
            if len(row) < width or (len(row) > width and name != "gencost")
        )
    refuse(
        Problem(
            "DC lines are not modelled; take it out of service, and enter its flow as load",
            table="mpc.dcline",
            row=line,
        )
        for line, row in matrices.get("dcline", ())
        if row[2:3] != [0]
    )
    case = Converted({"kind": "energy", "base_mva": scalars["baseMVA"]})
    unread = sorted({*matrices, *scalars} - {*_LEAST_COLUMNS, *_DESCRIPTIVE, "dcline"})
    case.warn([f"mpc.{name}" for name in unread], "these fields were not read")
    isolated = _buses(case, matrices["bus"])
    _lines(case, matrices["branch"], isolated)
    _generators(case, matrices["gen"], matrices["gencost"], isolated)
    return case


def _statements(text: str) -> tuple[dict[str, Matrix], dict[str, str]]:
    """The file's assignments. It is a program, but one that computes anything is refused."""
    matrices: dict[str, Matrix] = {}
    scalars: dict[str, str] = {}
    name, closer, held, comment_depth = "", "", "", 0
    for number, raw in enumerate(text.splitlines(), 1):
        comment_depth += (raw.strip() == "%{") - (raw.strip() == "%}" and comment_depth > 0)
        code = _CODE.match(raw) if "'" in raw else None
        line = held + ("" if comment_depth else code[0] if code else raw.partition("%")[0].partition("#")[0]).strip()
        if "..." in line and "'" not in line:
            held = line.partition("...")[0] + " "
            continue
        held = ""
        while line:
            if closer:
                body, closed, line = line.partition(closer)
                if closer == "]":
                    matrices[name] += [(number, _numbers(row, name, number)) for row in body.split(";") if row.strip()]
                closer, line = "" if closed else closer, line.lstrip("; \t")
            elif found := _ASSIGNMENT.fullmatch(line):
                name, value = found[1], found[2]
                if name in matrices or name in scalars:
                    raise InputError(Problem(f"sets mpc.{name} a second time; keep one", row=number))
                closer = {"[": "]", "{": "}"}.get(value[:1], "")
                if closer == "]":
                    matrices[name] = []
                else:
                    scalars[name] = value.partition(";")[0].strip()
                line = (value[1:] if closer else value.partition(";")[2]).strip()
            elif re.match(r"(function\s|(end|return);?$)", line):
                line = ""
            else:
                fault = f"{shown(line)} is code, which is not run; load the case in MATPOWER and write it with savecase"
                raise InputError(Problem(fault, row=number))
    if closer:
        raise InputError(f"ends before the {closer} of mpc.{name}; is it cut short?")
    return matrices, scalars


def _numbers(row: str, name: str, line: int) -> list[float]:
    try:
        if "_" in row or not row.isascii():
            raise ValueError
        return list(map(float, row.replace(",", " ").split()))
    except ValueError:
        raise InputError(
            Problem(f"{shown(row.strip())} is not a row of numbers", table=f"mpc.{name}", row=line)
        ) from None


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


def _lines(case: Converted, matrix: Matrix, isolated: set[float]) -> None:
    rows, out, angled, circuits = [], [], [], Counter[str]()
    for line, row in matrix:
        start, end, _, reactance, _, normal, _, emergency, tap, shift, status, *angles = row
        name = f"{_name(start)}-{_name(end)}"
        circuits[name] += 1
        name += f"/{circuits[name]}" * (circuits[name] > 1)
        if status == 0 or start in isolated or end in isolated:
            out.append(name)
            continue
        ends = {"name": name, "from_bus": _name(start), "to_bus": _name(end), "reactance": reactance * (tap or 1)}
        extra = {"limit_mw": normal, "emergency_limit_mw": emergency, "phase_shift_deg": shift}
        rows.append((line, ends | {key: value for key, value in extra.items() if value and value != math.inf}))
        if any(0 < abs(angle) < 360 for angle in angles[:2]):
            angled.append(name)
    _table(case, "lines", rows)
    case.warn(out, "these lines are out of service, and were left out")
    case.warn(angled, "limits on the angle difference are not enforced")


def _generators(case: Converted, matrix: Matrix, costs: Matrix, isolated: set[float]) -> None:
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
            rows.append((line, unit | _cost(cost, least, most)))
        except ValueError as error:
            problems.append(Problem(str(error), table="mpc.gencost", row=cost_line, resource=name))
    refuse(problems)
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

    def along(near: tuple[float, float], far: tuple[float, float], mw: float) -> tuple[float, float]:
        return mw, near[1] + (far[1] - near[1]) * (mw - near[0]) / (far[0] - near[0])

    # MATPOWER runs the end segments on without limit.
    points[0] = along(points[0], points[1], min(least, points[0][0]))
    points[-1] = along(points[-1], points[-2], max(most, points[-1][0]))
    return {"cost_curve": cost_curve(points)}
