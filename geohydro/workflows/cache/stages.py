"""Calling a stage, or taking its result from an earlier run."""

import inspect
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any, ParamSpec, Self

from geohydro.core.checkpoint import Call, T, step_keeper
from geohydro.core.helper import thread_count
from geohydro.core.kernels import Background
from geohydro.core.notices import Case, collect_notices, notify, report
from geohydro.core.progress import Remark, advance
from geohydro.outputs.earlier import EarlierFiles, Made
from geohydro.tiling.resources import process_memory_bytes
from geohydro.workflows.cache.entries import Content, Entry, ScratchSums
from geohydro.workflows.cache.folder import FILES, STAGE, STEP, CacheFolder
from geohydro.workflows.cache.keys import PROGRAM, key_of
from geohydro.workflows.cache.secret import user_secret
from geohydro.workflows.cache.serialise import Arguments, Packer

P = ParamSpec("P")


class StageCache:
    """The cache of one run into `out`. With `fresh` it is only written; without `keep`, it is left alone."""

    def __init__(self, out: Path, *, fresh: bool = False, keep: bool = True) -> None:
        self._out, self._secret, self._fresh = out, user_secret() if keep else None, fresh
        self._folder = CacheFolder(out, wanted=self._secret is not None)
        self._sums = ScratchSums(self._folder.tiles, self._secret or b"")
        #: The scratch stores of earlier runs that no result of this one holds.
        self._old_stores = set(self._folder.scratch_stores())
        self._keys: dict[int, str] = {}
        self._results: list[object] = []  # held, or their ids could pass to other objects
        self._storing, self._failures = Background(1), list[str | None]()
        self._loading, self._ahead = Background(thread_count()), dict[Path, tuple[str, Future[Content | None]]]()
        #: The names of the results that came from an earlier run.
        self.reused: list[str] = []
        if keep and self._secret is None:
            notify("cache_not_kept.no_secret")

    def __enter__(self) -> Self:
        self._clear_up()
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.finish_storing()
        finally:
            self._loading.stop()
            self._storing.stop()
            self._clear_up()
            self._folder.close()

    @property
    def tiles_folder(self) -> Path:
        return self._folder.tiles

    def cached(self, name: str, function: Callable[P, T]) -> Callable[P, T]:
        """The function, made to reuse the result and notices of an earlier run's call with equal arguments.

        It must depend on its arguments alone, and change none of them.
        """

        def call(*positional: P.args, **keywords: P.kwargs) -> T:
            arguments = inspect.signature(function).bind(*positional, **keywords).arguments
            key, steps = key_of((function.__module__, function.__qualname__, arguments), self._keys), _Steps(self, name)
            token = step_keeper.set(steps)
            try:
                result, is_reused = self._fetch(name + STAGE, key, arguments, lambda: function(*positional, **keywords))
            finally:
                step_keeper.reset(token)
            self._keys[id(result)] = key
            self._results.append(result)
            if is_reused:
                self.reused.append(name)
                advance(Remark(f"{name} reused"))
            else:
                self._folder.remove(steps.unused())
                if self._old_stores:
                    self._clear_up()
            return result

        return function if self._secret is None else call

    def finish_storing(self) -> None:
        """Results are stored while the next stage runs. Wait for that, and report what could not be kept."""
        self._storing.finish()
        while self._failures:
            reason = self._failures.pop(0)
            code = "cache_not_kept.read_only" if reason is None else "cache_not_kept"
            notify(code, folder=str(self._folder.path), reason=reason)

    def earlier_files(self) -> EarlierFiles:
        found = None if self._fresh or self._secret is None else self._entry(self._folder.path / FILES).read(PROGRAM)
        made = {} if found is None else found.result({})
        return EarlierFiles(self._out, made, lambda *sources: key_of(sources, self._keys) if self._secret else None)

    def remember_files(self, made: dict[str, Made]) -> None:
        if made:
            self._store(self._entry(self._folder.path / FILES), PROGRAM, made, {})

    def make_room(self) -> bool:
        """Delete the kept stages, for results that the disk is too full for. False if that would not help."""
        # A tiled run still needs its tiles, which are nearly all of the cache.
        if not (self._folder.is_writable and self._folder.files(STAGE)) or self._folder.scratch_stores():
            return False
        self._folder.remove(self._folder.files(STAGE, STEP))
        notify("cache_not_kept.deleted")
        return True

    def _entry(self, path: Path) -> Entry:
        return Entry(path, self._secret or b"", self._sums)

    def _clear_up(self) -> None:
        entries = self._folder.files(STAGE, STEP) if self._old_stores else []
        named = {name for path in entries if (head := self._entry(path).head()) for name in head.scratch_stores}
        self._folder.clear_up(scratch for scratch in self._old_stores if scratch.name not in named)

    def read_ahead(self, names: Iterable[str], next_stage: str) -> None:
        """Begin to load these stages, and the next one's steps, as they may well be reused. Not if memory is short."""
        paths = [self._folder.path / (name + STAGE) for name in names]
        entries = map(self._entry, [*paths, *self._folder.path.glob(f"{next_stage}-*{STEP}")])
        heads = {entry: head for entry in entries if self._secret and not self._fresh and (head := entry.head())}
        if not self._old_stores and sum(head.memory_bytes for head in heads.values()) < process_memory_bytes() / 2:
            self._ahead = {entry.path: (head.key, self._loading.start(entry.read)) for entry, head in heads.items()}

    def _read(self, entry: Entry, key: str) -> Content | None:
        its_key, loading = self._ahead.pop(entry.path, (None, None))
        if loading is not None and its_key == key:
            return content if (content := loading.result()) and content.head.key == key else None
        if loading is not None:  # the later stages rest on this one, and their files are about to be replaced
            self._ahead.clear()
            self._loading.stop()
        return entry.read(key)

    def _fetch(self, file: str, key: str, arguments: Arguments, compute: Callable[[], T]) -> tuple[T, bool]:
        entry, cases = self._entry(self._folder.path / file), list[Case]()
        found = None if self._fresh else self._read(entry, key)
        try:
            if found is not None:
                result, cases = found.result(arguments)
                self._old_stores -= {self._folder.tiles / name for name in found.head.scratch_stores}
            else:
                with collect_notices() as log:
                    cases = log.cases
                    result = compute()
        finally:
            report(cases)
        if found is None:
            self._store(entry, key, (result, cases), arguments)
        return result, found is not None

    def _store(self, entry: Entry, key: str, result: object, arguments: Arguments) -> None:
        failures = self._failures if entry.path.suffix == STAGE else []
        if not self._folder.is_writable:
            return failures.append(None)
        # Pickled at once, as later stages may add cached properties to it. They leave its arrays alone.
        (packer := Packer(arguments)).dump(result)

        def write() -> None:
            try:
                self._folder.remove([entry.path])  # first, so that the disk need not hold both
                entry.write(key, packer)
            except OSError as error:
                failures.append(error.strerror or str(error))

        if self._old_stores or self._folder.scratch_stores():  # tiles are checked and cleared up stage by stage
            write()
        else:
            self._storing.start(write)


class _Steps:
    """The steps of one stage. Those of its latest working out are kept, for a change that leaves them the same."""

    def __init__(self, cache: StageCache, stage: str) -> None:
        self._cache, self._stage, self._used = cache, stage, set[str]()
        self._keys, self._held = dict(cache._keys), list[object]()

    def has_step(self, function: Callable[..., Any], call: Call) -> bool:
        return not self._cache._fresh and (self._cache._folder.path / self._file(self._key(function, call))).exists()

    def step(self, function: Callable[..., T], call: Call, compute: Callable[[], T]) -> T:
        self._used.add(file := self._file(key := self._key(function, call)))
        return self._cache._fetch(file, key, {str(at): value for at, value in enumerate(call)}, compute)[0]

    def unused(self) -> Iterable[Path]:
        steps = self._cache._folder.files(STEP)
        return [path for path in steps if path.name.startswith(f"{self._stage}-") and path.name not in self._used]

    def _file(self, key: str) -> str:
        return f"{self._stage}-{key[:32]}{STEP}"

    def _key(self, function: Callable[..., Any], call: Call) -> str:
        for value in call:
            if is_dataclass(value) and id(value) not in self._keys:  # many steps may share it, so it is read once
                self._keys[id(value)] = key_of(value, self._keys)
                self._held.append(value)
        return key_of((function.__module__, function.__qualname__, call), self._keys)
