"""Where the rows of delimited UTF-8 text lie. Kernels, as a long table has ten million rows."""

import numpy as np

from geohydro.core.kernels import kernel
from geohydro.core.typing import Array

_NEWLINE, _SPACE, _QUOTE, _HASH, _TAB, _ZERO, _NINE = b'\n "#\t09'
#: A stray quotation mark would otherwise swallow rows unseen.
_MOST_LINES_IN_CELL = 20


def scan_rows(text: Array, line_count: int, delimiter: int) -> tuple[Array, Array, Array, Array, int]:
    """Each row's start (and one past the last), line, cells, and whether it is filled; or a line with an open quote.

    The text ends in a newline. A row spans lines if a quoted cell does.
    """
    starts = np.zeros(line_count + 1, np.int64)
    lines, widths = np.ones(line_count + 1, np.int32), np.ones(line_count + 1, np.int32)
    filled = np.zeros(line_count + 1, bool)
    rows, open_line = _scan(text, delimiter, starts, lines, widths, filled)
    return starts[: rows + 1], lines[:rows], widths[:rows], filled[:rows], open_line


@kernel
def _scan(text: Array, delimiter: int, starts: Array, lines: Array, widths: Array, filled: Array) -> tuple[int, int]:
    row, line, at, at_cell_start, width, is_filled = 0, 1, 0, True, 1, False
    while at < len(text):
        byte = text[at]
        if byte > _QUOTE or byte == delimiter:  # nearly all bytes, and without a branch between them
            at_cell_start = byte == delimiter
            width += at_cell_start
            is_filled |= not at_cell_start
        elif byte == _NEWLINE:
            widths[row], filled[row], width, is_filled = width, is_filled, 1, False
            row, line, at_cell_start = row + 1, line + 1, True
            starts[row], lines[row] = at + 1, line
        elif byte == _QUOTE and at_cell_start and text[starts[row]] != _HASH:
            first_line, at, at_cell_start = line, at + 1, False
            while at < len(text) - 1 and (text[at] != _QUOTE or text[at + 1] == _QUOTE):
                line += text[at] == _NEWLINE
                is_filled |= text[at] > _SPACE
                at += 1 + (text[at] == _QUOTE)
            if at >= len(text) - 1 or line - first_line > _MOST_LINES_IN_CELL:
                return row, first_line
            if line > first_line and text[at + 1] != delimiter and text[at + 1] > _SPACE:
                return row, first_line
        elif byte != _SPACE:
            at_cell_start = False
            is_filled |= byte != _TAB
        at += 1
    return row, 0


@kernel
def has_only_figures(text: Array, starts: Array, delimiter: int, column: int) -> Array:
    """Whether a column's cell in each row starts with a digit, and has no letter but the T and Z of an ISO time."""
    found = np.empty(len(starts) - 1, np.bool_)
    for row in range(len(found)):
        position, is_quoted, found[row] = 0, False, False
        for byte in text[starts[row] : starts[row + 1] - 1 if text[starts[row]] != _HASH else 0]:
            if byte == _QUOTE:
                is_quoted = not is_quoted
            elif byte == delimiter and not is_quoted:
                position += 1
                if position > column:
                    break
            elif position == column and byte != _SPACE:
                found[row] = _ZERO <= byte <= _NINE or (found[row] and (byte < 65 or byte == 84 or byte == 90))
                if not found[row]:
                    break
    return found
