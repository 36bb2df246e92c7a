"""What a workbook holds. Describing it needs no library, so that only the process that writes it loads one."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Column:
    title: str
    values: list[Any]
    width: float
    form: str = "General"  #: of its numbers


@dataclass(frozen=True)
class Sheet:
    title: str
    columns: list[Column]
    is_wrapped: bool = False
    #: For people to read, filter and print. The others are for programs too.
    is_for_reading: bool = False
    note: str = ""  #: under the table
    tab_colour: str | None = None
    #: The titles of the x and y axes of a chart of the first column over the second.
    chart: tuple[str, str] | None = None


def save_sheets(path: Path, sheets: list[Sheet]) -> None:
    from geohydro.outputs.workbook import write_workbook

    write_workbook(path, sheets)
