"""Tables to and from pandas, which is optional."""

import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame


def as_rows(table: Any) -> Any:
    """A frame as a list of rows, where a missing value is a field left out. Anything else is returned as it is."""
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(table, pandas.DataFrame):
        return table
    frame = table.reset_index() if table.index.name else table
    rows = zip(frame.to_dict("records"), frame.notna().to_numpy().tolist(), strict=True)
    return [
        {name: cell for (name, cell), is_set in zip(row.items(), marks, strict=True) if is_set} for row, marks in rows
    ]


def to_frame(rows: Sequence[Any], columns: Sequence[str] | None = None) -> "DataFrame":
    try:
        from pandas import DataFrame
    except ImportError:
        raise ImportError("Frames need pandas. Install it with: pip install pandas") from None
    return DataFrame(list(rows), columns=None if columns is None else list(columns))


def with_rows(document: Mapping[str, Any]) -> dict[str, Any]:
    """A case whose frames are rows, as are those of a case that it holds."""
    rows = {name: as_rows(value) for name, value in document.items()}
    if isinstance(inner := rows.get("case"), Mapping):
        rows["case"] = {name: as_rows(value) for name, value in inner.items()}
    return rows
