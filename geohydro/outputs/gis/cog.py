"""Writing a cloud-optimised GeoTIFF a tile at a time.

GDAL makes one only as a copy of another file, which takes three times as long. So it only words the tags, in a
file of one cell. The tiles and overviews are laid out here, as GDAL's description of its COG driver has them.
"""

import struct
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import numpy as np
from isal import isal_zlib
from rasterio.io import MemoryFile

from geohydro._version import FORMAT_VERSION
from geohydro.core.grid import Grid
from geohydro.core.kernels import check_stopped, kernel
from geohydro.core.typing import Array
from geohydro.outputs.gis import tiff
from geohydro.tiling.raster import Reader

NO_MARK = 255
_TILE, _MOST_HALVINGS = 512, 11
#: Packed tiles wait in memory up to this size, and beyond it on disk.
_SPOOL_BYTES = 150_000_000
_LAYOUT = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_PREAMBLE = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n%s" % (len(_LAYOUT), _LAYOUT)
_LEADER = _TRAILER = 4


@dataclass(frozen=True)
class Band:
    unit: str
    description: str
    nodata: float  # of floats; marks have NO_MARK


def write_cog(path: Path, band: Band, read: Reader, grid: Grid) -> None:
    """From float32 values, whose overviews are means, or uint8 marks. An empty tile may be one value, broadcast."""
    dtype = read((0, 0, 1, 1)).dtype
    nodata = dtype.type(NO_MARK if dtype == np.uint8 else band.nodata)
    with SpooledTemporaryFile(_SPOOL_BYTES, dir=str(path.parent.parent)) as spool, path.open("wb") as file:
        pyramid = _Pyramid(read, grid.shape, nodata, spool)
        file.write(_head(_tags(band, grid, nodata), pyramid))
        for starts, sizes in reversed(list(zip(pyramid.starts, pyramid.sizes, strict=True))):
            for start, size in zip(starts[sizes > 0].tolist(), sizes[sizes > 0].tolist(), strict=True):
                spool.seek(start)
                file.write(spool.read(_LEADER + size + _TRAILER))


class _Pyramid:
    """The packed tiles of a raster and its overviews. Each is made from the four below it, so few are held at once."""

    def __init__(self, read: Reader, shape: tuple[int, int], nodata: Any, spool: IO[bytes]) -> None:
        halvings = min(((max(shape) - 1) // _TILE).bit_length(), _MOST_HALVINGS)
        self.shapes = [(-(-shape[0] >> level), -(-shape[1] >> level)) for level in range(halvings + 1)]
        #: For each level, where each tile is in the spool. One without any value has the size 0.
        self.starts = [np.zeros((-(-rows // _TILE), -(-columns // _TILE)), np.int64) for rows, columns in self.shapes]
        self.sizes = [np.zeros_like(own) for own in self.starts]
        self._read, self._nodata, self._spool = read, nodata, spool
        for row, column in np.ndindex(self.sizes[-1].shape):
            self._tile(halvings, row, column)

    def _tile(self, level: int, row: int, column: int) -> Array | None:
        values = self._from_below(level - 1, 2 * row, 2 * column) if level else self._from_raster(row, column)
        if values is not None:
            packed = isal_zlib.compress(values.data, 1)
            self.starts[level][row, column], self.sizes[level][row, column] = self._spool.tell(), len(packed)
            self._spool.writelines([struct.pack("<I", len(packed)), packed, packed[-_TRAILER:]])
        return values

    def _from_raster(self, row: int, column: int) -> Array | None:
        check_stopped()
        (rows, columns), top, left = self.shapes[0], row * _TILE, column * _TILE
        values = self._read((top, left, min(top + _TILE, rows), min(left + _TILE, columns)))
        if self._is_empty(values[::16, ::16]) and (not any(values.strides) or self._is_empty(values)):
            return None
        if lacking := _TILE - min(values.shape):
            values = np.pad(values, (0, lacking), constant_values=self._nodata)[:_TILE, :_TILE]
        return np.ascontiguousarray(values)

    def _is_empty(self, values: Array) -> bool:
        return bool((np.isnan(values) if np.isnan(self._nodata) else values == self._nodata).all())

    def _from_below(self, level: int, top: int, left: int) -> Array | None:
        values, half, (rows, columns) = None, _TILE // 2, self.sizes[level].shape
        for down, right in product(range(min(rows - top, 2)), range(min(columns - left, 2))):
            if (below := self._tile(level, top + down, left + right)) is not None:
                values = np.full((_TILE, _TILE), self._nodata) if values is None else values
                if below.dtype == np.uint8:
                    values[down * half :, right * half :][:half, :half] = below[::2, ::2]
                else:
                    _halve(below, self._nodata, values, down * half, right * half)
        return values


def _tags(band: Band, grid: Grid, nodata: Any) -> tiff.Tags:
    layout = {"tiled": True, "blockxsize": _TILE, "blockysize": _TILE, "sparse_ok": True, "endianness": "little"}
    place = {"crs": grid.crs.to_wkt(), "transform": grid.transform, "dtype": nodata.dtype, "nodata": nodata}
    with MemoryFile() as memory:
        with memory.open("GTiff", 1, 1, 1, compress="deflate", **place, **layout) as model:
            model.units, model.descriptions = [band.unit], [band.description]
            model.update_tags(format_version=FORMAT_VERSION)
        return tiff.first_tags(memory.read())


def _head(tags: tiff.Tags, pyramid: _Pyramid) -> bytes:
    """All that comes before the tiles, which follow from the smallest overview on."""
    spans = [(sizes + _LEADER + _TRAILER) * (sizes > 0) for sizes in pyramid.sizes]
    is_big = sum(int(own.sum()) for own in spans) > tiff.MOST_CLASSIC_BYTES

    def head(start: int) -> bytes:
        images = []
        for level in reversed(range(len(spans))):
            sizes, ends = pyramid.sizes[level].ravel(), start + np.cumsum(spans[level])
            offsets, start = (ends - _TRAILER - sizes) * (sizes > 0), int(ends[-1])
            images.append(tiff.image(tags, pyramid.shapes[level], offsets, sizes, is_overview=level > 0, is_big=is_big))
        return tiff.head(_PREAMBLE, images[::-1], is_big=is_big)

    return head(len(head(0)))


@kernel
def _halve(values: Array, nodata: float, halved: Array, top: int, left: int) -> None:
    """The mean of those of each four cells that have a value."""
    zero, one = np.float32(0), np.float32(1)
    for row in range(_TILE // 2):
        upper, lower, means = values[2 * row], values[2 * row + 1], halved[top + row, left:]
        for column in range(_TILE // 2):
            total, count = zero, zero
            for corner in range(4):
                value = upper[2 * column + corner] if corner < 2 else lower[2 * column + corner - 2]
                is_known = (value == value) & (value != nodata)
                total += value if is_known else zero
                count += one if is_known else zero
            means[column] = total / count if count > zero else nodata
