"""Taking over the files of the last run that a change has left the same."""

import os
import shutil
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from geohydro.outputs.edits import fingerprint


class Made(NamedTuple):
    key: str  #: of all that the file was made from
    fingerprint: str


@dataclass(frozen=True)
class EarlierFiles:
    folder: Path
    made: dict[str, Made] = field(default_factory=dict)
    #: Gives the key of some sources; or None in a run that keeps no record of them.
    key_of: Callable[..., str | None] = lambda *_: None

    def take(self, target: Path, key: str | None, *, to_change: bool = False) -> bool:
        """Put the earlier file of this name at `target`, if it has this key and nobody has edited it.

        It is linked, unless it is `to_change`. Either way it stays in its place until the results are swapped.
        """
        source, made = self.folder / target.name, self.made.get(target.name)
        if made is None or made.key != key or source.is_symlink():
            return False
        try:
            (shutil.copyfile if to_change else _link)(source, target)
            if fingerprint(target) == made.fingerprint:
                return True
        except OSError:
            pass
        target.unlink(missing_ok=True)
        return False


def _link(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # FAT and some network drives have no links
        shutil.copyfile(source, target)
