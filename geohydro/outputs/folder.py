"""Swapping results in whole, so that a failed or killed run leaves the earlier ones as they were."""

import json
import os
import re
import shutil
import sqlite3
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import compress, count
from pathlib import Path, PureWindowsPath

import psutil

from geohydro.core.folders import is_link, new_folder
from geohydro.core.kernels import in_threads
from geohydro.core.messages import InputError
from geohydro.core.notices import notify
from geohydro.outputs.edits import SUMMARY, is_edited, seal

WORK_PREFIX = ".geohydro-"
_MARK = re.compile(r"(\d{1,9})-(\d{1,12})-")
_CLOCK_PLAY_S = 2
#: What QGIS leaves beside a file. Beside a new file it would be wrong: stale statistics, or a foreign journal.
_SIDECARS = (".aux.xml", ".ovr", "-wal", "-shm", "-journal")
_NOT_ON_WINDOWS = re.compile(r'(?i)^(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\.|$)|[<>:"|?*]|[^.][. ]$')


@contextmanager
def replacing_results(out: Path, command: str, names: Collection[str], inputs: Collection[Path]) -> Iterator[Path]:
    """Give a folder to write in. On success its files replace those of the command's last run in `out`.

    `names` are all the files that the command may write.
    """
    _check_name(out)
    names = (*names, SUMMARY)
    with _work_folder(out, names) as work:
        earlier = _earlier_files(out, command) & {*names}
        for name in names:
            if os.path.lexists(out / name) and name not in earlier:
                raise InputError(
                    f'{out / name}: is in the way, and is not from an earlier "geohydro {command}". '
                    "Move it, or choose another folder with -o."
                )
            _check_closed(out / name)
        edits = _Edits(out, names, out / SUMMARY)
        yield work / "new"
        read = {path.resolve() for path in inputs}
        stale = [name for name in earlier if (out / name).resolve() not in read]
        _swap(work, out, stale, edits)


@contextmanager
def replacing_file(out: Path, suffix: str, inputs: Collection[Path]) -> Iterator[Path]:
    """Give a path to write to. On success it replaces `out`, which is a GeoPackage."""
    _check_name(out)
    if out.suffix.lower() != suffix or out.is_dir():
        raise InputError(f"{out}: the output should be a file whose name ends in {suffix}.")
    if out.resolve() in {path.resolve() for path in inputs}:
        raise InputError(f"{out}: is also an input. Choose another name with -o.")
    _check_closed(out)
    with _work_folder(out.parent, [out.name]) as work:
        edits = _Edits(out.parent, [out.name], None)
        yield work / "new" / out.name
        seal(work / "new" / out.name)
        _swap(work, out.parent, [], edits)


class _Edits:
    """The results that the user has changed. They are sought at the start, so that the new ones can tell of them."""

    def __init__(self, out: Path, names: Collection[str], summary: Path | None) -> None:
        self._out, self._names, self._summary = out, names, summary
        self._seen: dict[Path, tuple[int, int]] = {}
        self._edited: set[str] = set()
        self.find()

    def find(self) -> set[str]:
        """Files that have not been touched since the last call are not read again."""
        paths = [self._out / name for name in self._names if name not in self._edited]
        states = {path: ((own := path.lstat()).st_mtime_ns, own.st_size) for path in paths if os.path.lexists(path)}
        touched = [path for path, state in states.items() if self._seen.get(path) != state]
        for path in compress(touched, in_threads(lambda path: is_edited(path, self._summary), touched)):
            self._edited.add(path.name)
            _tell_of(path)
        self._seen |= states
        return self._edited


def _aside(path: Path) -> Path:
    """A free name in the same folder, where a QGIS project still finds its layers."""
    paths = (path.with_stem(f"{path.stem}.edited-{number}") for number in count(1))
    return next(other for other in paths if not os.path.lexists(other))


def _tell_of(edited: Path) -> None:
    notify("edited_result_kept", file=edited.name, kept=_aside(edited).name)


@contextmanager
def _work_folder(out: Path, names: Collection[str]) -> Iterator[Path]:
    """A hidden folder in `out`, and so on the same disk, where a rename is atomic."""
    is_new, work = not out.exists(), None
    try:
        out.mkdir(parents=True, exist_ok=True)
        _clear_up_after_killed_runs(out, names)
        work = new_folder(out, f"{WORK_PREFIX}{process_mark()}-")
        (work / "new").mkdir()
        yield work
    except (OSError, sqlite3.OperationalError) as error:
        raise InputError(
            f"{out}: the results cannot be written ({error}). Close them in QGIS or Excel if they are open, "
            "free some disk space, or choose another folder with -o. Earlier results are unchanged."
        ) from None
    finally:
        if work is not None:
            with suppress(OSError):  # the next run tries again
                _discard(work, out, names)
        if is_new:
            with suppress(OSError):
                out.rmdir()


def _earlier_files(out: Path, command: str) -> set[str]:
    try:
        summary = json.loads((out / SUMMARY).read_text(encoding="utf-8"))
        return {*summary["files"], SUMMARY} if summary["command"] == command else set()
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _check_name(out: Path) -> None:
    """Windows takes some names for devices or streams, and what is written to them is lost."""
    path = PureWindowsPath(out)
    for part in path.parts[bool(path.anchor) :] if sys.platform == "win32" else ():
        if _NOT_ON_WINDOWS.search(part):
            raise InputError(f'{out}: Windows does not allow the name "{part}". Choose another with -o.')


def _check_closed(path: Path) -> None:
    for journal in (path.with_name(path.name + suffix) for suffix in ("-wal", "-journal")):
        if path.exists() and journal.exists() and journal.stat().st_size:
            raise InputError(
                f"{path}: is open with changes in another program. Close it in QGIS, and run again. If QGIS has "
                "crashed, open the file in it once and close it."
            )


def flush(path: Path) -> None:
    """A network drive may report a full disk only now, and a power cut must find the data written."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _swap(work: Path, out: Path, stale: Collection[str], edits: _Edits) -> None:
    """Move the old files out, then the new ones in. The summary leaves first and comes last."""
    new = sorted((path.name for path in (work / "new").iterdir()), key=lambda name: name == SUMMARY)
    linked = {name for name in new if (work / "new" / name).stat().st_nlink > 1}  # taken over from the last run
    for name in {*new} - linked:
        flush(work / "new" / name)
    (work / "incoming").write_text("\n".join(new), encoding="utf-8")
    edited = edits.find()
    for name in linked & edited:
        if (out / name).exists() and (out / name).samefile(work / "new" / name):
            raise InputError(f"{out / name}: was changed while the new results were written. Run again.")
    (work / "old").mkdir()
    (work / "edited").mkdir()
    for name in dict.fromkeys([*reversed(new), *stale]):
        _check_closed(out / name)
        if os.path.lexists(out / name):
            (out / name).replace(work / ("edited" if name in edited else "old") / name)
        for sidecar in (name + suffix for suffix in _SIDECARS):
            if (out / sidecar).is_file():
                (out / sidecar).replace(work / "old" / sidecar)
    (work / "incoming").replace(work / "arriving")
    for name in new:
        (work / "new" / name).replace(out / name)


def _discard(work: Path, out: Path, names: Collection[str]) -> None:
    """Remove a work folder, first undoing a swap that did not finish, or setting edited files aside after one that did.

    The folder may be a stranger's, so only `names` are touched in `out`, and only a file as we wrote it is deleted.
    """
    new, old, edited, arriving = parts = [work / part for part in ("new", "old", "edited", "arriving")]
    if is_link(work):
        return
    if not any(map(is_link, parts)):
        is_unfinished = old.is_dir() and any(new.glob("*"))
        returning = [*edited.glob("*"), *(old.glob("*") if is_unfinished else ())]
        if {path.name for path in returning} - {name + suffix for name in names for suffix in ("", *_SIDECARS)}:
            return  # they wait for the command that knows them
        if is_unfinished and arriving.is_file():
            for name in {*arriving.read_text(encoding="utf-8", errors="replace").splitlines()} & {*names}:
                if not (new / name).exists() and (out / name).exists() and not is_edited(out / name, new / SUMMARY):
                    (out / name).replace(new / name)
            arriving.unlink()  # or a second attempt would take the restored files for new ones
        for path in sorted(returning, key=lambda path: path.name == SUMMARY):
            target = out / path.name
            if is_unfinished and os.path.lexists(target):
                _tell_of(target)
                target.replace(_aside(target))
            path.replace(target if is_unfinished else _aside(target))
    shutil.rmtree(work, ignore_errors=True)


def process_mark() -> str:
    """With its start time, because a container gives each run the same process id."""
    return f"{os.getpid()}-{psutil.Process().create_time():.0f}"


def is_of_running_process(name: str) -> bool:
    """Whether a name starts with the `process_mark` of a process that still runs."""
    if not (mark := _MARK.match(name)):
        return False
    try:
        return bool(abs(psutil.Process(int(mark[1])).create_time() - int(mark[2])) <= _CLOCK_PLAY_S)
    except psutil.Error as error:
        return isinstance(error, psutil.AccessDenied)


def _clear_up_after_killed_runs(out: Path, names: Collection[str]) -> None:
    for work in out.glob(f"{WORK_PREFIX}*"):
        name = work.name.removeprefix(WORK_PREFIX)
        if _MARK.match(name) and not is_of_running_process(name):
            _discard(work, out, names)
