"""Tables to and from pandas, which is optional."""

import sys
from typing import Any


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
