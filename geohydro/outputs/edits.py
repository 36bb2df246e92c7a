"""Telling whether a result file is still as it was written.

A summary holds the fingerprints of the files beside it. A file with no summary to vouch for it is sealed with its own.
"""

import json
import mmap
import sqlite3
from contextlib import closing
from functools import lru_cache
from pathlib import Path
from typing import Any

import xxhash

SUMMARY = "summary.json"
_SEAL, _DIGITS = "geohydro-seal:", 32
BLANK_SEAL = _SEAL + "0" * _DIGITS
#: QGIS changes the journal mode and the counters in this header of a GeoPackage by merely opening it.
_SQLITE_HEADER_BYTES = 100
#: FAT and zip archives keep times to 2 seconds.
_TIME_PLAY_S = 2


def fingerprint(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(_header_bytes(path))
        digest = xxhash.xxh3_128()
        while piece := file.read(1 << 20):
            digest.update(piece)
    return digest.hexdigest()


def seal(path: Path) -> None:
    """Write a file's fingerprint into its `BLANK_SEAL`. A GeoPackage is first given one, in its metadata."""
    if _header_bytes(path):
        with closing(sqlite3.connect(path)) as database, database:
            item = '<MDI key="software">'
            sealed = f'<MDI key="fingerprint">{BLANK_SEAL}</MDI>{item}'
            database.execute("UPDATE gpkg_metadata SET metadata = replace(metadata, ?, ?)", [item, sealed])
    if found := _seal_of(path):
        with path.open("rb+") as file:
            file.seek(found[0])
            file.write(found[2])


def is_edited(path: Path, summary: Path | None) -> bool:
    """Whether a file differs from what was written with this summary, or with none. In doubt, it does."""
    try:
        if path.is_symlink() or not path.is_file():
            return True
        known = _fingerprints_in(summary.read_bytes()) if summary else None
        if known and path != summary:
            return bool(known[path.name] != fingerprint(path))
        if (known or not summary) and (found := _seal_of(path)):
            return found[1] != found[2]
        # Written before there were fingerprints, so only times can tell.
        if _header_bytes(path):
            return _has_later_changes(path)
        return not summary or path.stat().st_mtime > summary.stat().st_mtime + _TIME_PLAY_S
    except (OSError, ValueError, LookupError, TypeError, AttributeError, sqlite3.Error):
        return True


@lru_cache(maxsize=1)
def _fingerprints_in(summary: bytes) -> Any:
    return json.loads(summary).get("fingerprints")


def _header_bytes(path: Path) -> int:
    return _SQLITE_HEADER_BYTES if path.suffix.lower() == ".gpkg" else 0


def _seal_of(path: Path) -> tuple[int, bytes, bytes] | None:
    """Where the seal's digits are, what they are, and what they should be."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if (found := content.find(_SEAL.encode())) < 0:
            return None
        at, digest = found + len(_SEAL), xxhash.xxh3_128()
        with memoryview(content) as view:
            digest.update(view[_header_bytes(path) : at])
            digest.update(view[at + _DIGITS :])
        return at, content[at : at + _DIGITS], digest.hexdigest().encode()


def _has_later_changes(package: Path) -> bool:
    """The styles are the last thing written to our GeoPackages, and GDAL dates each change to a layer."""
    query = """SELECT
        NOT EXISTS (SELECT 1 FROM gpkg_metadata WHERE metadata LIKE '%"software">geohydro %')
        OR (SELECT tbl_name FROM sqlite_master WHERE type = 'table' ORDER BY rowid DESC) != 'layer_styles'
        OR (SELECT table_name FROM gpkg_contents ORDER BY last_change DESC, rowid DESC) != 'layer_styles'
        OR EXISTS (SELECT 1 FROM layer_styles WHERE styleName != 'geohydro' OR update_time IS NOT NULL)"""
    with closing(sqlite3.connect(package)) as database:
        return bool(database.execute(query).fetchone()[0])
