"""An Excel workbook from plain descriptions of its sheets. A user's text never becomes a formula."""

import io
import math
from copy import copy
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.chart import Reference, ScatterChart, Series
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from geohydro.outputs.sheets import Sheet

_WRAPPED = Alignment(wrap_text=True, vertical="top")


def write_workbook(path: Path, sheets: list[Sheet]) -> None:
    book = Workbook()
    book.remove(book.active)
    for sheet in sheets:
        _fill(book.create_sheet(sheet.title), sheet)
    book.active, book.worksheets[0].sheet_view.tabSelected = 0, True
    book.save(packed := io.BytesIO())  # on a full disk, openpyxl would leave its zip open
    path.write_bytes(packed.getvalue())


def _fill(page: Any, sheet: Sheet) -> None:
    for at, column in enumerate(sheet.columns, 1):
        _put(heading := page.cell(1, at), column.title)
        heading.font, heading.alignment = Font(bold=True), Alignment(horizontal="center")
        if sheet.is_for_reading:
            heading.fill = PatternFill("solid", fgColor="E3EAF2")
            heading.alignment = Alignment(horizontal="center", vertical="center", wrap_text=True)
        page.column_dimensions[get_column_letter(at)].width = column.width
        styles: dict[bool, Any] = {}
        for row, value in enumerate(column.values, 2):
            if (is_number := _put(cell := page.cell(row, at), value)) in styles:
                cell._style = copy(styles[is_number])  # openpyxl takes five times as long to look one up
                continue
            cell.number_format = column.form if is_number else "General"
            if sheet.is_wrapped:
                cell.alignment = _WRAPPED
            styles[is_number] = cell._style
    page.freeze_panes, page.sheet_properties.tabColor = "A2", sheet.tab_colour
    if sheet.is_for_reading:
        page.row_dimensions[1].height, page.freeze_panes, page.page_setup.orientation = 48, "C2", "landscape"
        page.auto_filter.ref, page.print_title_rows, page.print_title_cols = page.dimensions, "1:1", "A:B"
    if sheet.note:
        _put(page.cell(page.max_row + 2, 1), sheet.note)
    if sheet.chart:
        _chart(page, *sheet.chart)


def _put(cell: Any, value: Any) -> bool:
    """Whether it is a number. A missing one leaves the cell empty."""
    if isinstance(value, str):
        cell.value = ILLEGAL_CHARACTERS_RE.sub("", value)
        cell.data_type = "s"
    elif pd.notna(value) and math.isfinite(value):
        cell.value = value
        return True
    return False


def _chart(page: Any, x_title: str, y_title: str) -> None:
    chart = ScatterChart(scatterStyle="lineMarker")
    line = Series(*(Reference(page, column, 2, column, page.max_row) for column in (1, 2)))
    line.smooth = False
    chart.series.append(line)
    chart.x_axis.title, chart.y_axis.title = x_title, y_title
    chart.x_axis.delete = chart.y_axis.delete = False
    chart.legend, chart.width, chart.height = None, 18, 11
    page.add_chart(chart, "F2")
