"""Changing some fields of a layer in place. A run's helper does this."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np

from geohydro.core.typing import Array

#: The triggers of a layer's index name these. They act only on a change of shape or of fid.
_SHAPE_FUNCTIONS = ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY")


def update_fields(path: Path, layer: str, fields: list[str], values: Array) -> None:
    """Give the layer these numbers, by features and fields, with NaN for none. Only rows that differ are written."""
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("PRAGMA journal_mode = OFF")  # the file is a copy, which a failure discards
            database.execute("PRAGMA synchronous = OFF")
            for name in _SHAPE_FUNCTIONS:
                database.create_function(name, 1, lambda _: None)
            rows = database.execute(f"SELECT {', '.join(fields)} FROM {layer} ORDER BY fid").fetchall()
            before = np.array(rows, float).reshape(values.shape)
            changed = np.flatnonzero(((before != values) & ~(np.isnan(before) & np.isnan(values))).any(axis=1))
            # SQLite stores a NaN as NULL, and a whole number in an integer field as an integer.
            statement = f"UPDATE {layer} SET {', '.join(f'{field} = ?' for field in fields)} WHERE fid = ?"
            database.executemany(statement, np.column_stack([values[changed], changed + 1]).tolist())
            now = "strftime('%Y-%m-%dT%H:%M:%fZ', 'now')"
            database.execute(f"UPDATE gpkg_contents SET last_change = {now} WHERE table_name = ?", [layer])
    except sqlite3.OperationalError as error:
        raise OSError(f"{path.name}: {error}") from None
