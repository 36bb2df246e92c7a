"""The cache's folder: who is using it, and what may be removed from it."""

import re
import shutil
import tempfile
import weakref
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from geohydro.core.folders import is_link, new_folder
from geohydro.outputs.folder import WORK_PREFIX, is_of_running_process, process_mark
from geohydro.workflows.cache.entries import UNFINISHED

CACHE = f"{WORK_PREFIX}cache"
STAGE, STEP = ".stage", ".step"
#: What the files of the last results were made from.
FILES = "files.made"
_RUNNING = ".running"
_STORE_NAME = re.compile(r"\d+-\w+")


class CacheFolder:
    """It has only the latest result and steps of each stage, so it does not grow from run to run."""

    def __init__(self, out: Path, *, wanted: bool) -> None:
        out = out.absolute()
        self.path, self._mark = out / CACHE, None
        self.tiles = self.path / "tiles"
        new_folders = [folder for folder in (out, *out.parents) if not _exists(folder)]
        with suppress(OSError):
            # Links in a stranger's folder could lead the clearing up to the user's own files.
            if wanted and not (is_link(self.path) or is_link(self.tiles)):
                self.tiles.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=self.tiles).close()
                self._mark = new_folder(self.path, f"{process_mark()}-", _RUNNING)
        self._removed_if_empty = [self.tiles, self.path] if self.is_writable else []
        if not self.is_writable:
            self.tiles = out / f"{WORK_PREFIX}{process_mark()}-tiles"
        self._removed_if_empty += [self.tiles, *new_folders]
        # Tiles that are not kept last as long as the results that hold them, at most until Python ends.
        weakref.finalize(CacheFolder, _remove_empty, [self.tiles, self.path] if self.is_writable else [self.tiles])

    @property
    def is_writable(self) -> bool:
        return self._mark is not None

    def files(self, *suffixes: str) -> list[Path]:
        return [path for suffix in suffixes for path in self.path.glob(f"*{suffix}")]

    def scratch_stores(self) -> list[Path]:
        return [path for path in self.tiles.glob("*") if _STORE_NAME.fullmatch(path.name)]

    def is_shared(self) -> bool:
        """Whether another run is at work here."""
        return any(mark != self._mark and is_of_running_process(mark.name) for mark in self.files(_RUNNING))

    def clear_up(self, unused: Iterable[Path]) -> None:
        """Remove these and what killed runs have left, unless another run may need them."""
        doomed = [*unused, *self.files(UNFINISHED, _RUNNING)]  # listed first: a run that starts later adds none
        if not self.is_shared():
            self.remove(path for path in doomed if path != self._mark)

    def remove(self, paths: Iterable[Path]) -> None:
        for path in paths if self.is_writable else ():
            shutil.rmtree(path, ignore_errors=True)
            with suppress(OSError):
                path.unlink()

    def close(self) -> None:
        if self._mark is not None:
            self.remove([self._mark])
        _remove_empty(self._removed_if_empty)


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return True


def _remove_empty(folders: list[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
