"""The cells of a workbook's sheet. openpyxl is imported only here, and only when needed."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any

from hkdask._base.errors import InputError
from hkdask._formats.common.numbers import Stored, is_number
from hkdask._formats.common.quantities import terms_of
from hkdask._formats.common.source import MAX_ROWS, MAX_SIDE, check_bytes, too_many, unused
from hkdask._formats.tables.grid import Grid, Row
from hkdask._model.cities import MAX_CITIES

_SHEET_ROWS = 2**20  # Excel's own limit
_LAST_EPOCH = 1904  # a workbook counts days from 1900 or from 1904
_FORMULA = re.compile(rb"<(\w+:)?f[ >]")


def open_sheet(data: bytes, source: str, sheet: str | None, taken: str | None = None) -> Grid:
    """The sheet that is `taken` is read for another purpose, and so is neither chosen nor unused."""
    with _refusing_damage(source):
        return _open_sheet(data, source, sheet, taken)


def visible_sheets(data: bytes, source: str) -> list[str]:
    with _refusing_damage(source):
        _inspect(data, source)
        import openpyxl

        with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True)) as book:
            return [page.title for page in book.worksheets if page.sheet_state == "visible"]


@contextmanager
def _refusing_damage(source: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except ImportError:
        raise InputError(f"{source}: reading xlsx needs openpyxl: install hkdask's extra `xlsx`") from None
    except Exception as error:  # zipfile, the XML parser and openpyxl share no base class
        raise InputError(f"{source}: this workbook is damaged ({type(error).__name__})") from None


def _open_sheet(data: bytes, source: str, sheet: str | None, taken: str | None) -> Grid:
    has_formulas = _inspect(data, source)
    import openpyxl

    with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
        grid, page = _choose(book, source, sheet, taken)
        if has_formulas:
            with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True)) as formulas:
                _refuse_uncomputed(grid, page, formulas[page.title])
    return grid


def _inspect(data: bytes, source: str) -> bool:
    """Refuse what is too large from the raw XML, as parsing it is slow. Say whether it has formulas."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), source)
        names = [name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)]
        if not names:
            raise InputError(f"{source}: this archive is not an xlsx workbook: unpack it, or save it as CSV")
        sheets = [archive.read(name) for name in names]
    sizes = [size for size in map(_size, sheets) if size[0]]
    if sizes and all(rows > MAX_ROWS or width > MAX_CITIES + 1 for rows, width in sizes):
        rows, width = sizes[0]
        raise too_many(
            source, f"{'over ' * (rows > MAX_ROWS)}{min(rows, MAX_ROWS):,} rows of {width:,} numbers"
        )
    return any(_FORMULA.search(xml) for xml in sheets)


def _size(xml: bytes) -> tuple[int, int]:
    """Rows and columns of the block of numbers. A cell of type "s" holds the index of a text."""
    rows = xml.split(b"</row>", 2 * MAX_ROWS)[:-1]
    widths = [row.count(b"<v>") - row.count(b't="s"') for row in rows]
    return sum(width > 0 for width in widths), max(widths, default=0)


def _choose(book: Any, source: str, sheet: str | None, taken: str | None) -> tuple[Grid, Any]:
    pages = book.worksheets
    if sheet is not None:
        chosen = [page for page in pages if page.title.casefold() == sheet.casefold()]
        if not chosen:
            titles = ", ".join(repr(page.title) for page in pages)
            raise InputError(f"{source}: there is no sheet {sheet!r}, only {titles}")
    else:
        visible = [page for page in pages if page.sheet_state == "visible"] or pages
        chosen = [page for page in visible if _has_numbers(page)]
        chosen = [page for page in chosen if page.title != taken] or chosen
        chosen = chosen or [next(filter(_has_digits, visible), visible[0])]
        if len(chosen) > 1:
            titles = ", ".join(repr(page.title) for page in chosen)
            raise InputError(f"{source}: the sheets {titles} all hold numbers: choose one with --sheet")
    page = chosen[0]
    others = [
        other.title for other in pages if other.title not in (page.title, taken) and any(_first_rows(other))
    ]
    unused("sheet", others, may_matter=sheet is None)
    grid = Grid(f"{source}, sheet {page.title!r}", [], remarks=[f"sheet {page.title!r}"])
    for line, values in enumerate(_rows(page, values_only=True), start=1):
        row = Row(line, [_text(value, book.epoch) for value in values])
        first = next(filter(None, row.cells), "")
        if first and (not first.startswith("# ") or len(row.filled()) > 1):
            del row.cells[row.extent :]
            grid.rows.append(row)
        if len(grid.rows) > MAX_ROWS:
            raise too_many(source, f"over {MAX_ROWS:,} rows")
        if row.extent > MAX_SIDE:
            raise too_many(grid.where(row), f"over {MAX_SIDE:,} cells in a row")
    # A sheet has no short rows, only blank cells.
    width = grid.width if grid.rows else 0
    for row in grid.rows:
        row.cells += [""] * (width - len(row.cells))
    return grid, page


def _rows(page: Any, *, values_only: bool) -> Any:
    page.reset_dimensions()  # some writers record a wrong size, which would cut the table short
    return islice(page.iter_rows(values_only=values_only), _SHEET_ROWS)


def _first_rows(page: Any) -> Iterator[list[str]]:
    for values in islice(filter(any, _rows(page, values_only=True)), 50):
        yield [_text(value, page.parent.epoch) for value in values]


def _has_numbers(page: Any) -> bool:
    return any(sum(map(_is_weight, row)) > 1 for row in _first_rows(page))


def _has_digits(page: Any) -> bool:
    """Whether several rows hold a number, a time or a date, as a list of stops does and a cover does not."""
    return sum(any(cell[:1].isdigit() for cell in row) for row in _first_rows(page)) > 1


def _is_weight(cell: str) -> bool:
    return is_number(cell) or terms_of(cell) is not None


def _text(value: Any, epoch: datetime.datetime) -> str:
    if type(value) in (int, float):
        return Stored(repr(value).removesuffix(".0"))
    # A time of 24 hours or more comes as a date soon after the epoch.
    if isinstance(value, datetime.datetime) and value.year <= _LAST_EPOCH:
        from openpyxl.utils.datetime import to_excel

        value = datetime.timedelta(days=to_excel(value, epoch))
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(epoch, value) - epoch
    if isinstance(value, datetime.timedelta):
        sign = "-" if value.days < 0 else ""
        minutes, seconds = divmod(round(abs(value).total_seconds(), 3), 60)
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:07.4f}".rstrip("0").removesuffix(".")
    if isinstance(value, datetime.datetime) and value.year < datetime.MAXYEAR:
        value = (value + datetime.timedelta(seconds=0.5)).replace(microsecond=0)
    return "" if value is None else str(value).strip()


def _refuse_uncomputed(grid: Grid, values: Any, formulas: Any) -> None:
    """A formula that no spreadsheet has evaluated reads as a blank, which would pass for no edge."""
    rows = zip(_rows(values, values_only=False), _rows(formulas, values_only=False), strict=False)
    for line, (computed, written) in enumerate(rows, start=1):
        for column, (value, formula) in enumerate(zip(computed, written, strict=False)):
            # A formula that gave "" is stored as text.
            if formula.data_type == "f" and value.value is None and value.data_type == "n":
                message = "this formula has no stored value: open the workbook in a spreadsheet and save it"
                raise grid.error(Row(line, []), column, message)
