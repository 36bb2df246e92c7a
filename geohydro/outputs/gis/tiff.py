"""The directories of a little-endian TIFF, as TIFF 6.0 and BigTIFF define them."""

import struct

from geohydro.core.typing import Array

#: By their numbers: the type of the values, and their bytes.
Tags = dict[int, tuple[int, bytes]]

#: 4 GiB, less room for the directories.
MOST_CLASSIC_BYTES = 4_200_000_000
_ASCII, _SHORT, _LONG, _RATIONAL, _DOUBLE, _LONG8 = 2, 3, 4, 5, 12, 16
_VALUE_BYTES = {_ASCII: 1, _SHORT: 2, _LONG: 4, _RATIONAL: 8, _DOUBLE: 8, _LONG8: 8}
_SUBFILE, _WIDTH, _LENGTH, _OFFSETS, _SIZES, _NODATA = 254, 256, 257, 324, 325, 42113
#: From here on, the tags tell of the place and the meaning of the values.
_FIRST_PRIVATE = 32768


def first_tags(content: bytes) -> Tags:
    """Those of the first image of a classic TIFF."""
    (start,), tags = struct.unpack_from("<I", content, 4), Tags()
    for at in range(start + 2, start + 2 + 12 * struct.unpack_from("<H", content, start)[0], 12):
        number, kind, count, offset = struct.unpack_from("<HHII", content, at)
        size = count * _VALUE_BYTES[kind]
        tags[number] = kind, content[at + 8 if size <= 4 else offset :][:size]
    return tags


def image(
    model: Tags, shape: tuple[int, int], offsets: Array, sizes: Array, *, is_overview: bool, is_big: bool
) -> Tags:
    """The tags of an image like the model, with these tiles."""
    if is_overview:
        model = {number: tag for number, tag in model.items() if number < _FIRST_PRIVATE or number == _NODATA}
        model[_SUBFILE] = _LONG, struct.pack("<I", 1)
    return model | {
        _WIDTH: (_LONG, struct.pack("<I", shape[1])),
        _LENGTH: (_LONG, struct.pack("<I", shape[0])),
        _OFFSETS: (_LONG8, offsets.astype("<u8").tobytes()) if is_big else (_LONG, offsets.astype("<u4").tobytes()),
        _SIZES: (_LONG, sizes.astype("<u4").tobytes()),
    }


def head(preamble: bytes, images: list[Tags], *, is_big: bool) -> bytes:
    """The header, a preamble, the images' directories, and then the values that are too long for those."""
    magic, count_form, word_form = (b"II+\0\x08\0\0\0", "<Q", "<Q") if is_big else (b"II*\0", "<H", "<I")
    word, preamble = struct.calcsize(word_form), _even(preamble)
    sizes = [struct.calcsize(count_form) + len(tags) * (4 + 2 * word) + word for tags in images]
    first = len(magic) + word + len(preamble)
    content, long_values = bytearray(magic + struct.pack(word_form, first) + preamble), bytearray()
    for at, tags in enumerate(images):
        content += struct.pack(count_form, len(tags))
        for number, (kind, values) in sorted(tags.items()):
            content += struct.pack("<HH", number, kind) + struct.pack(word_form, len(values) // _VALUE_BYTES[kind])
            if len(values) <= word:
                content += values.ljust(word, b"\0")
            else:
                content += struct.pack(word_form, first + sum(sizes) + len(long_values))
                long_values += _even(values)
        content += struct.pack(word_form, len(content) + word if at + 1 < len(images) else 0)
    return bytes(content + long_values)


def _even(content: bytes) -> bytes:
    return content + b"\0" * (len(content) % 2)
