"""Pickling a result without what its arguments hold. Large arrays and shapes go to the file in pieces."""

import io
import pickle
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import reduce
from typing import IO, Any, Literal

import numpy as np
import pandas as pd
import shapely
import xxhash
from geopandas.array import GeometryArray

from geohydro.core.typing import Array
from geohydro.tiling import ScratchStore, TiledRaster
from geohydro.tiling.pickling import ClosurePickler

#: A piece stays in the processor's cache while it is scanned, summed and written.
_PIECE_BYTES = 1 << 20
_BLOCK_WORDS = 256
_BLOCK_BYTES = 8 * _BLOCK_WORDS
_SHAPES_AT_ONCE = 5000

Arguments = Mapping[str, Any]
#: Of a piece of bulk: its numpy type or `_SHAPES`, its shape, and its order.
Description = tuple[str, tuple[int, ...], Literal["C", "F"]]
_SHAPES = "shapes"

_LEAST_BULK_BYTES = 1 << 14


class DamageError(Exception):
    """What was read is not what was written."""


class Records:
    """Runs of bytes in a file, whose sizes the reader knows. Each is checked before anything is made of it."""

    def __init__(self, file: IO[bytes], seed: int) -> None:
        self._file = file
        # Carried on from record to record, so that they cannot change places.
        self._sum = xxhash.xxh3_128(seed=seed)

    def write(self, values: Array) -> None:
        content = values.ravel().view(np.uint8).data
        self._sum.update(content)
        self._file.write(content)
        self._file.write(self._sum.digest())

    def read(self, into: Array) -> Array:
        content = into.ravel().view(np.uint8).data
        count = self._file.readinto(content)  # type: ignore[attr-defined]
        self._sum.update(content)
        if count != len(content) or self._file.read(self._sum.digest_size) != self._sum.digest():
            raise DamageError
        return into


def _pieces(values: Array) -> Iterator[tuple[Array, Array]]:
    """Views of an array's memory: whole blocks as rows of words, and the bytes left over."""
    content = values.ravel("K").view(np.uint8)
    for start in range(0, len(content), _PIECE_BYTES):
        piece = content[start : start + _PIECE_BYTES]
        whole = len(piece) - len(piece) % _BLOCK_BYTES
        yield piece[:whole].view(np.int64).reshape(-1, _BLOCK_WORDS), piece[whole:]


def write_array(records: Records, values: Array) -> None:
    """Of a block of one value, as on the sea, only the first word is written."""
    for blocks, rest in _pieces(values if np.isfortran(values) else np.ascontiguousarray(values)):
        varies = (blocks != blocks[:, :1]).view(np.int64).any(axis=1)
        for part in (varies, blocks[~varies, 0], blocks if varies.all() else blocks[varies], rest):
            records.write(part)


def read_array(records: Records, values: Array) -> Array:
    """Fill a new array of the same shape, type and order as the one written."""
    for blocks, rest in _pieces(values):
        varies = records.read(np.empty(len(blocks), bool))
        blocks[~varies] = records.read(np.empty((np.count_nonzero(~varies), 1), np.int64))
        if varies.all():
            records.read(blocks)
        else:
            blocks[varies] = records.read(np.empty((np.count_nonzero(varies), _BLOCK_WORDS), np.int64))
        records.read(rest)
    return values


def write_shapes(records: Records, shapes: Array) -> None:
    """Plain lines go as their points, which is quickest; all else as WKB."""
    for start in range(0, len(shapes), _SHAPES_AT_ONCE):
        some = shapes[start : start + _SHAPES_AT_ONCE]
        points = shapely.get_num_points(some)
        is_line = (shapely.get_type_id(some) == shapely.GeometryType.LINESTRING) & (points > 0)
        are_lines = (is_line & (shapely.get_coordinate_dimension(some) == 2)).all()
        records.write(np.array([are_lines]))
        if are_lines:
            records.write(points.astype(np.int64))
            records.write(shapely.get_coordinates(some))
        else:
            texts = [text or b"" for text in shapely.to_wkb(some)]
            records.write(np.array([len(text) for text in texts], np.int64))
            records.write(np.frombuffer(b"".join(texts), np.uint8))


def read_shapes(records: Records, count: int) -> Array:
    shapes = np.empty(count, object)
    for start in range(0, count, _SHAPES_AT_ONCE):
        some = shapes[start : start + _SHAPES_AT_ONCE]
        are_lines, sizes = records.read(np.empty(1, bool))[0], records.read(np.empty(len(some), np.int64))
        if are_lines:
            points = records.read(np.empty((sizes.sum(), 2)))
            some[:] = shapely.linestrings(points, indices=np.repeat(np.arange(len(some)), sizes))
        else:
            text, ends = records.read(np.empty(sizes.sum(), np.uint8)).tobytes(), sizes.cumsum()
            some[:] = shapely.from_wkb([text[end - size : end] or None for end, size in zip(ends, sizes, strict=True)])
    return shapes


def write_bulk(records: Records, description: Description, values: Array) -> None:
    (write_shapes if description[0] == _SHAPES else write_array)(records, values)


def read_bulk(records: Records, description: Description) -> Array:
    kind, shape, order = description
    return read_shapes(records, shape[0]) if kind == _SHAPES else read_array(records, np.empty(shape, kind, order))


def _places(value: Any, place: tuple[str, ...]) -> Iterator[tuple[int, tuple[str, ...]]]:
    """The `id` of each large part of an argument, and the names that lead to it."""
    if is_dataclass(value) or isinstance(value, np.ndarray | pd.DataFrame | TiledRaster):
        yield id(value), place
    if isinstance(value, TiledRaster):  # the rasters made from it hold only its reader
        yield id(value.read), (*place, "read")
    for field in fields(value) if is_dataclass(value) else ():
        yield from _places(getattr(value, field.name), (*place, field.name))


class Packer(ClosurePickler):
    """Lists the `bulk` in the order that it meets it. The rest is in `pickled` and `scratch_stores`."""

    def __init__(self, arguments: Arguments) -> None:
        self.pickled, self.scratch_stores = io.BytesIO(), list[ScratchStore]()
        self.bulk: list[tuple[Description, Array]] = []
        super().__init__(self.pickled, pickle.HIGHEST_PROTOCOL)
        self._in_arguments = dict(found for name, value in arguments.items() for found in _places(value, (name,)))
        self._listed: dict[int, tuple[int, Any]] = {}  # holds each value, or its id could pass to another

    def persistent_id(self, value: Any) -> tuple[Any, ...] | None:
        if id(value) in self._in_arguments:
            return "given", *self._in_arguments[id(value)]
        if isinstance(value, ScratchStore):
            self.scratch_stores.append(value)
        is_array = type(value) is np.ndarray and value.nbytes >= _LEAST_BULK_BYTES and value.dtype.kind in "biufmM"
        if not (is_array or type(value) is GeometryArray):
            return None
        if id(value) not in self._listed:
            self._listed[id(value)] = len(self.bulk), value
            order: Literal["C", "F"] = "F" if is_array and np.isfortran(value) else "C"
            self.bulk.append(((value.dtype.str if is_array else _SHAPES, value.shape, order), np.asarray(value)))
        number = self._listed[id(value)][0]
        return ("array", number) if is_array else (_SHAPES, number, value.crs)


class Unpacker(pickle.Unpickler):
    """Only for a pickle that is known to be ours."""

    def __init__(self, pickled: bytes, bulk: list[Array], arguments: Arguments) -> None:
        super().__init__(io.BytesIO(pickled))
        self._bulk, self._arguments = bulk, arguments

    def persistent_load(self, reference: tuple[Any, ...]) -> Any:
        kind, place, *more = reference
        if kind == "given":
            return reduce(getattr, more, self._arguments[place])
        return self._bulk[place] if kind == "array" else GeometryArray(self._bulk[place], *more)
