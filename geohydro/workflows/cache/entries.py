"""The file of one result: its bulk, its pickle, a head in JSON, the head's size, and the head's signature.

The signature vouches for the head, and the head for the pickle, the bulk and the tiles. Nothing is used before it is
checked. So a file that a power cut has left incomplete is only a miss, and none needs to be flushed to disk.
"""

import hashlib
import hmac
import json
import math
import os
import secrets
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import xxhash

from geohydro.core.kernels import in_threads
from geohydro.core.progress import counting
from geohydro.core.typing import Array
from geohydro.workflows.cache.serialise import (
    Arguments,
    DamageError,
    Description,
    Packer,
    Records,
    Unpacker,
    read_bulk,
    write_bulk,
)

#: More than the header of an array.
_START_BYTES = 4096

UNFINISHED = ".part"
_SIZE_BYTES, _SIGNATURE_BYTES = 4, 32
_MOST_HEAD_BYTES = 1 << 26


class ScratchSums:
    """Checksums of scratch stores. Their files never change, so a run reads each once, however many entries name it."""

    def __init__(self, folder: Path, secret: bytes) -> None:
        self._folder, self._seed = folder, int.from_bytes(hmac.digest(secret, b"scratch", "sha256")[:8])
        self._sums: dict[str, str] = {}

    def of(self, name: str) -> str:
        if name not in self._sums:
            files = sorted(path for path in (self._folder / name).glob("*") if path.suffix != ".part")
            with counting(len(files), "checking tiles") as step:

                def counted(path: Path) -> tuple[str, str]:
                    checksum = self._of_file(path)
                    step()
                    return path.name, checksum

                sums = in_threads(counted, files)
            self._sums[name] = hashlib.sha256(repr(sums).encode()).hexdigest()
        return self._sums[name]

    def _of_file(self, path: Path) -> str:
        """Pickles need a sum that cannot be forged. Only the values after an array's header get the quick one."""
        if not path.is_file():
            return ""
        quick: Any = partial(xxhash.xxh3_128, seed=self._seed)
        with path.open("rb") as file:
            start = hashlib.sha256(file.read(_START_BYTES)).hexdigest()
            return start + hashlib.file_digest(file, quick if path.suffix == ".raw" else "sha256").hexdigest()


@dataclass(frozen=True)
class Head:
    key: str
    nonce: str  #: makes the checksums of the bulk fit this file alone
    bulk: list[Description]
    bulk_bytes: int
    pickle_bytes: int
    pickle_sha256: str
    scratch_stores: dict[str, str]  #: the checksum of each

    @property
    def memory_bytes(self) -> int:
        """At most about this much, once it is loaded."""
        return self.bulk_bytes + sum(8 * math.prod(shape) for _, shape, _ in self.bulk)


@dataclass(frozen=True)
class Content:
    """What has been read from a file, and checked."""

    head: Head
    pickled: bytes
    bulk: list[Array]

    def result(self, arguments: Arguments) -> Any:
        return Unpacker(self.pickled, self.bulk, arguments).load()


@dataclass(frozen=True)
class Entry:
    path: Path
    secret: bytes
    sums: ScratchSums

    def write(self, key: str, packer: Packer) -> None:
        """The file appears whole or not at all."""
        nonce = secrets.token_hex(8)
        unfinished = self.path.with_name(f"{self.path.stem}-{nonce}{UNFINISHED}")
        try:
            with unfinished.open("xb") as file:
                records = Records(file, self._seed(nonce))
                for description, values in packer.bulk:
                    write_bulk(records, description, values)
                pickled = packer.pickled.getbuffer()
                sha256 = hashlib.sha256(pickled).hexdigest()
                scratch_stores = {
                    scratch.folder.name: self.sums.of(scratch.folder.name) for scratch in packer.scratch_stores
                }
                bulk = [description for description, _ in packer.bulk]
                head = Head(key, nonce, bulk, file.tell(), len(pickled), sha256, scratch_stores)
                text = json.dumps(asdict(head)).encode()
                file.write(pickled)
                file.write(text + len(text).to_bytes(_SIZE_BYTES) + self._signature(text))
            for scratch in packer.scratch_stores:
                scratch.keep()
            unfinished.replace(self.path)
        finally:
            unfinished.unlink(missing_ok=True)

    def read(self, key: str | None = None) -> Content | None:
        """None unless the file is whole, ours, and has the key, if one is given."""
        try:
            with self._open() as file:
                head = self._head(file)
                has_key = key in (None, head.key)
                if not (has_key and all(self.sums.of(name) == own for name, own in head.scratch_stores.items())):
                    return None
                file.seek(head.bulk_bytes)
                pickled = file.read(head.pickle_bytes)
                if hashlib.sha256(pickled).hexdigest() != head.pickle_sha256:
                    return None
                file.seek(0)
                records = Records(file, self._seed(head.nonce))
                return Content(head, pickled, [read_bulk(records, description) for description in head.bulk])
        except (OSError, DamageError):
            return None

    def head(self) -> Head | None:
        try:
            with self._open() as file:
                return self._head(file)
        except (OSError, DamageError):
            return None

    def _open(self) -> IO[bytes]:
        if not self.path.is_file():  # opening a pipe would wait for ever
            raise DamageError
        return self.path.open("rb")

    def _head(self, file: IO[bytes]) -> Head:
        end = file.seek(-_SIZE_BYTES - _SIGNATURE_BYTES, os.SEEK_END)
        size, signature = int.from_bytes(file.read(_SIZE_BYTES)), file.read(_SIGNATURE_BYTES)
        if size > min(end, _MOST_HEAD_BYTES):
            raise DamageError
        file.seek(end - size)
        text = file.read(size)
        if not hmac.compare_digest(signature, self._signature(text)):
            raise DamageError
        try:
            return Head(**json.loads(text))
        except TypeError:  # from another version
            raise DamageError from None

    def _signature(self, text: bytes) -> bytes:
        return hmac.digest(self.secret, text, "sha256")

    def _seed(self, nonce: str) -> int:
        return int.from_bytes(self._signature(f"seed {nonce}".encode())[:8])
