"""Fonts for users' text, and saving a figure."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from matplotlib import font_manager
from matplotlib.figure import Figure

_JAPANESE_FONTS = ("Noto Sans CJK JP", "Yu Gothic", "Meiryo", "Hiragino Sans", "IPAexGothic", "IPAGothic")
_JAPANESE_FONT_FILES = ("notosanscjk", "yugoth", "meiryo", "ipaexg", "ipag")


@cache
def users_text() -> dict[str, Any]:
    """Properties for text that a user wrote: dollar signs are no formulas, and other scripts get a font."""
    if not _japanese_fonts():  # matplotlib lists fonts once, and misses those installed since
        for path in font_manager.findSystemFonts():
            if Path(path).name.lower().startswith(_JAPANESE_FONT_FILES):
                with suppress(OSError, RuntimeError):
                    font_manager.fontManager.addfont(path)
    return {"parse_math": False, "family": ["DejaVu Sans", *_japanese_fonts()]}


def _japanese_fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [name for name in _JAPANESE_FONTS if name in installed]


@contextmanager
def missing_glyphs_allowed() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the picture shows it plainly enough
        yield


def save_png(figure: Figure, path: Path) -> None:
    with missing_glyphs_allowed():
        figure.savefig(path, format="png", pil_kwargs={"compress_level": 3})
