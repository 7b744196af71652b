"""Split text into cells at commas, semicolons, tabs, bars or white space."""

import csv
import re
from itertools import groupby

from hkdask._base.errors import InputError
from hkdask._formats.common.assemble import counted
from hkdask._formats.common.degrees import split_position
from hkdask._formats.common.numbers import is_number, is_text
from hkdask._formats.common.quantities import terms_of
from hkdask._formats.common.source import MAX_ROWS, MAX_SIDE, guess, too_many
from hkdask._formats.tables.grid import Grid, Row
from hkdask._model.cities import MAX_CITIES

# A record runs to the end of its line, or beyond it inside a quoted cell.
_RECORD = re.compile(r'(?:[^\n"]++|(?<![^\n,;\t| ])"(?:[^"]|"")*+"(?![^\n,;\t| ])|")++')
_FILLED = re.compile(r'[^\s,;|"]')
_ROW_START = re.compile(r'\n(?=[ \t,;|"]*+[^\s#])')
# "#N/A" and "#REF!" are a spreadsheet's errors, and a cell of only "#" heads a column of ids.
_COMMENT = re.compile(r'[ \t]*"?#(?!N/A|[A-Z/0]{3,5}[!?]|"?[,;|\t][^,;|\t])')
_TRAILING_COMMENT = re.compile(r"(?<=\d)\s+#(\s.*|[^\d,;\t|]*)$")
_DECLARED = re.compile(r'"?sep=([,;\t|])"?\s*', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_NUMBERED = re.compile(r'[ \t]*("#|#\d)')  # as a name may start, and a comment seldom does
_WITH_SIGN = re.compile(
    r"\s*(?:from )?([^,;\t|]+?)(?: to | - |\s*(?:-+>|\u2192)\s*)([^,;\t|]+?)\s*[=:]\s+(\S.*?)\s*",
    re.IGNORECASE,
)
_SENTENCES = [
    re.compile(
        r"\s*(?:from )?([^,;\t|]+?)(?: to |\s*(?:-+>|\u2192)\s*)([^,;\t|]+?)(?:\s*[=:,]\s*|\s+)(-?\d.*?)\s*",
        re.IGNORECASE,
    ),
    re.compile(r"\s*(\S+) (\S+) \{'weight': ([^,]+)\}\s*"),  # networkx
]
_MAX_COMMENTS = 100_000
_MOST_COUNTED = 100_000  # cells of a row that is too wide


def split_table(text: str, source: str) -> Grid:
    records, comments = _records(text, source)
    declared = _DECLARED.fullmatch(records[0][1]) if records else None
    if declared:
        del records[0]
    if len(records) > 1 and records[0][1].startswith("```") and records[-1][1].strip() == "```":
        records = records[1:-1]  # pasted from Markdown
    if not records and len(comments) > 1 and all(_NUMBERED.match(comment) for _, comment in comments):
        records, comments = comments, []
    if not records:
        raise InputError(f"{source}: the file is empty" + (" apart from # comments" if comments else ""))
    if sentences := _sentences(records):
        return Grid(source, sentences, ",", Row(0, ["from", "to", ""]))
    separator = declared[1] if declared else _find_separator([record for _, record in records[-20:]])
    grid = Grid(source, [], separator)
    if len(records) > MAX_SIDE and (width := _split(grid, *records[-1]).extent) > MAX_CITIES:
        # Said before millions of cells are split, and so before the header and the labels are known.
        raise too_many(source, f"{len(records):,} rows of {width:,} cells")
    records, comments = _rescue_rows(grid, records, comments)
    rows = (_split(grid, *record) for record in records)
    grid.rows = [row for row in rows if any(row.cells)]
    if above := [comment for comment in comments if comment[0] < records[0][0]]:
        line, comment = above[-1]
        grid.last_comment = _split(grid, line, comment.lstrip("# \t")[:1000])
    if comments:
        grid.remarks.append(f"{counted(len(comments), 'comment line')} skipped")
    return grid


def _records(text: str, source: str) -> tuple[list[tuple[int, str]], list[tuple[int, str]]]:
    """The numbered records that hold something, and the comments."""
    if text.count("\n") > MAX_ROWS and (rows := len(_ROW_START.findall("\n" + text))) > MAX_ROWS:
        raise too_many(source, f"{rows:,} rows, which even as edges need {round(rows**0.5):,} cities,")
    records: list[tuple[int, str]] = []
    comments: list[tuple[int, str]] = []
    line, start, end = 1, 0, 0
    while filled := _FILLED.search(text, end):
        previous, start = start, text.rfind("\n", 0, filled.start()) + 1
        line += text.count("\n", previous, start)
        end = text.find("\n", filled.start())
        end = len(text) if end < 0 else end
        record = text[start:end]
        if _COMMENT.match(record) or (record.count("-") + record.count("=") > 2 and _is_rule(record)):
            comments.append((line, record))
        else:
            if record.count('"') % 2 and (whole := _RECORD.match(text, start, end + 100_000)):
                record, end = whole[0], max(end, whole.end())
            records.append((line, record))
        if len(records) > MAX_ROWS:
            raise too_many(source, f"over {MAX_ROWS:,} rows")
        if len(comments) > _MAX_COMMENTS:
            raise InputError(f"{source}, line {line}: over {_MAX_COMMENTS:,} lines are comments")
    return records, comments


def _sentences(records: list[tuple[int, str]]) -> list[Row]:
    """Edges written as "Ash to Birch = 12", if every line is one."""
    for pattern in _SENTENCES:
        rows = []
        for line, record in records:
            strict = _WITH_SIGN.fullmatch(record) if len(record) < 300 else None
            if len(record) >= 300 or (match := strict or pattern.fullmatch(record)) is None:
                break
            rows.append(Row(line, list(match.groups())))
        else:
            return rows if all(is_number(row[2]) or terms_of(row[2]) for row in rows) else []
    return []


def _rescue_rows(
    grid: Grid, records: list[tuple[int, str]], comments: list[tuple[int, str]]
) -> tuple[list[tuple[int, str]], list[tuple[int, str]]]:
    """A line that starts with # may be a row that was commented out, or a stop called #12 High St."""
    last = _split(grid, *records[-1])

    def is_row(row: Row) -> bool:
        numbers, wanted = (
            sum(bool(is_number(cell) or terms_of(cell) or split_position(cell)) for cell in each.cells[1:])
            for each in (row, last)
        )
        alike = len(row.cells) == len(last.cells) or bool(row.raw and numbers == wanted)
        return numbers > 0 and alike and (2 * numbers >= wanted)

    rows = [
        (line, text)
        for line, text in comments[:MAX_ROWS]
        if len(text) < 20_000 and is_row(_split(grid, line, text.strip()))
    ]
    named = [(line, text) for line, text in rows if _NUMBERED.match(text) and not is_number(last[0])]
    if named:
        guess(
            f"line {named[0][0]} is taken as a row whose name starts with #: for a comment, put a "
            "space after the #"
        )
    for line, _ in sorted(set(rows) - set(named))[:3]:
        guess(
            f"line {line} looks like a row, but is skipped as a comment: if its name starts with #, quote it"
        )
    return sorted(records + named), sorted(set(comments) - set(named))


def _is_rule(record: str) -> bool:
    return not record.strip(" \t|:+=-") and ("---" in record or "===" in record)


def _find_separator(records: list[str]) -> str:
    """Judged on the last lines, since a title may hold any punctuation."""
    lines = [
        _TRAILING_COMMENT.sub("", _QUOTED.sub("q", record[:20_000])[:500]).strip(" ") for record in records
    ]
    for separator in ";\t|,":
        having = [line for line in lines if separator in line]
        if 2 * len(having) < len(lines):
            continue
        if separator == "\t":
            if all(line.count("\t") == line.count(",\t") for line in having):
                return ","
            if all("\t" not in line.rstrip() for line in having):
                continue
            if all(_spaced_numbers(line.split("\t")) for line in having):
                continue
        # Decimal commas between spaces, as in "1,5 2,5".
        if separator == "," and all(_only_decimal_commas(line) for line in having[1:] or having):
            continue
        return separator
    return " "


def _spaced_numbers(cells: list[str]) -> bool:
    return any(
        len(cell.split()) > 1 and not is_number(cell.strip()) and all(map(is_number, cell.split()))
        for cell in cells
    )


def _only_decimal_commas(line: str) -> bool:
    words = line.split()
    return sum(map(is_number, words)) > 1 and all(is_number(w) and w[-1] != "," for w in words if "," in w)


def _split(grid: Grid, line: int, record: str) -> Row:
    if "#" in record and '"' not in record and len(record) < 100_000:
        record = _TRAILING_COMMENT.sub("", record)
    separator = grid.separator
    if separator == " ":
        cells = record.split(None, _MOST_COUNTED)
        if len(cells) > MAX_SIDE:
            raise _too_wide(grid, line, len(cells))
        if '"' in record:
            return Row(line, [quoted or bare for quoted, bare in _WORD.findall(record)])
        return Row(line, cells, record)
    if (gaps := record.rstrip(separator).count(separator)) > MAX_SIDE * (2 if '"' in record else 1):
        raise _too_wide(grid, line, gaps + 1)
    if '"' in record:
        try:
            cells = next(csv.reader([record], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            raise grid.error(Row(line, []), None, "a quoted cell does not end") from None
    else:
        cells = record.split(separator, 2 * MAX_SIDE + 1)[: 2 * MAX_SIDE + 1]
    return Row(line, list(map(str.strip, cells)))


def _too_wide(grid: Grid, line: int, cells: int) -> InputError:
    count = f"{cells:,}" if cells <= _MOST_COUNTED else f"over {_MOST_COUNTED:,}"
    return too_many(f"{grid.source}, line {line}", f"{count} cells in a row")


def join_words(grid: Grid) -> None:
    """Where spaces separate cells, make "New York" one name again."""
    if grid.separator != " ":
        return
    for row in grid.rows:
        # Names stand in the first few cells, and looking only there keeps a large matrix quick.
        if row.raw:
            groups = groupby(row.cells[:12], is_text)
            joined = [cell for text, run in groups for cell in ([" ".join(run)] if text else run)]
            row.cells = joined + row.cells[12:]
