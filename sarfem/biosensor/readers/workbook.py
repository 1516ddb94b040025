"""Spreadsheets: xlsx, xlsb, ods and binary xls."""

import io
import re
import zipfile
from inspect import signature

from sarfem._base import limits
from sarfem._base.errors import SarfemError

from .delimited import composed
from .table import Table

ZIP = b"PK\x03\x04"
OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"

_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,9})"')
_EXTENT = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,9})"')


def is_workbook(content: bytes) -> bool:
    return content.startswith(ZIP) or (content.startswith(OLE) and "Workbook\0".encode("utf-16-le") in content)


def sheets_of(content: bytes, name: str) -> dict[str, Table]:
    """The sheets that hold anything."""
    from python_calamine import CalamineWorkbook

    tables = {}
    try:
        if content.startswith(ZIP):
            _check_size(content, name)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        # Calamine 0.12 warns unless it is told this, and the last release for Python 3.10 does not know it.
        unmerged = dict.fromkeys(signature(workbook.get_sheet_by_name).parameters.keys() & {"load_merged_cells"}, False)
        for title in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(title, **unmerged)
            limits.CELLS.check(sheet.height * sheet.width, name)
            first = sheet.start[0] + 1 if sheet.start else 1
            rows = {line: [_text(cell) for cell in row] for line, row in enumerate(sheet.to_python(), first)}
            lines = [line for line, row in rows.items() if any(row)]
            if lines:
                tables[composed(title)] = Table(f"{name}, sheet {title!r}", [rows[line] for line in lines], lines)
    except (SarfemError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in calamine's Rust is no Exception
        raise SarfemError(
            f"{name} is damaged, or an archive that is no workbook ({error}). Save it again, or unpack it."
        ) from None
    return tables


def _text(cell: object) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else composed(str(cell).strip())


def _check_size(content: bytes, name: str) -> None:
    """Before calamine lays a sheet out in memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.UNPACKED_BYTES.check(sum(member.file_size for member in archive.infolist()), name)
        for member in archive.namelist():
            with archive.open(member) as stream:
                head = stream.read(2000)
                extent = _EXTENT.search(head)
                # A sheet need not state its extent, and then its farthest cells do.
                cells = (
                    [extent.groups()] if extent else _CELL.findall(head + stream.read()) if b"worksheet" in head else []
                )
            if cells:
                letters = max((column for column, _ in cells), key=lambda column: (len(column), column))
                columns = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
                limits.CELLS.check(columns * max(int(row) for _, row in cells), name)
