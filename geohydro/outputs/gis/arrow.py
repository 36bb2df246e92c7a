"""Handing a table to GDAL as an Arrow stream, which it writes twice as fast as rows. A run's helper does this."""

from pathlib import Path
from typing import Any

import nanoarrow
import numpy as np
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from geohydro.core.typing import Array

#: It would after each layer, with every thread held up. The file is flushed once, before it is swapped in.
_WAITS_FOR_DISK = "OGR_SQLITE_SYNCHRONOUS"


def write_table(path: Path, columns: dict[str, pd.Series | Array], options: dict[str, Any]) -> None:
    """An array among the columns holds bytes or None. The options are pyogrio's."""
    usual = pyogrio.get_gdal_config_option(_WAITS_FOR_DISK)
    pyogrio.set_gdal_config_options({_WAITS_FOR_DISK: False})
    try:
        pyogrio.raw.write_arrow(_stream(columns), str(path), **options)
    except (DataLayerError, DataSourceError) as error:
        raise OSError(f"{path.name}: {error}") from None
    finally:
        pyogrio.set_gdal_config_options({_WAITS_FOR_DISK: usual})


def _stream(columns: dict[str, pd.Series | Array]) -> Any:
    arrays = {
        name: _array(values) if isinstance(values, pd.Series) else _of_bytes(nanoarrow.binary(), values)
        for name, values in columns.items()
    }
    schema = nanoarrow.struct({name: array.schema for name, array in arrays.items()})
    rows = len(next(iter(columns.values())))
    return nanoarrow.c_array_stream(nanoarrow.c_array_from_buffers(schema, rows, [None], children=arrays.values()))


def _array(column: pd.Series) -> Any:
    is_known, kind = column.notna().to_numpy(), column.dtype.kind
    if kind not in "biuf":
        texts = [
            str(text).encode(errors="replace") if known else None for text, known in zip(column, is_known, strict=True)
        ]
        return _of_bytes(nanoarrow.string(), texts)
    dtype = getattr(column.dtype, "numpy_dtype", column.dtype)
    values = column.to_numpy() if dtype is column.dtype else column.to_numpy(dtype, na_value=0)
    schema = nanoarrow.bool_() if kind == "b" else getattr(nanoarrow, values.dtype.name)()
    content = _bits(values) if kind == "b" else np.ascontiguousarray(values)
    return nanoarrow.c_array_from_buffers(schema, len(column), [_bits(is_known), content])


def _of_bytes(schema: Any, values: Any) -> Any:
    pieces, ends = [piece or b"" for piece in values], np.zeros(len(values) + 1, np.int32)
    np.cumsum(np.fromiter(map(len, pieces), np.int32, len(pieces)), out=ends[1:])
    is_known = np.fromiter((piece is not None for piece in values), bool, len(values))
    return nanoarrow.c_array_from_buffers(schema, len(values), [_bits(is_known), ends, b"".join(pieces)])


def _bits(flags: Array) -> Array:
    return np.packbits(flags, bitorder="little")
