"""From a CSV, TSV, xlsx or plain file to rows of text cells, numbered as a spreadsheet would."""

import argparse
import csv
import datetime
import io
import re
import sys
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from typing import Any, NamedTuple

from oclcomb._arguments import show
from oclcomb._cli.decoding import decode
from oclcomb._limits import MAX_FILE_BYTES, MAX_VALUES, show_bytes
from oclcomb._subset_sum import amounts

_DELIMITERS = "\t;|,"  # a tie goes to the one least likely to be part of a cell
_SAMPLED_ROWS = 200
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[^\w\n]*\n', re.IGNORECASE)
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_UNPACKED_BYTES = 8 * MAX_FILE_BYTES


class Row(NamedTuple):
    number: int
    cells: list[str]  # stripped, without empty ones at the end
    is_delimited: bool = True

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Stored(str):
    """The text of a cell that a workbook stores as a number, so its decimal mark is a point."""


def read_rows(args: argparse.Namespace, notes: list[str]) -> list[Row]:
    """The rows that are not blank."""
    if args.file == "-":
        raw = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
    else:
        with open(args.file, "rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    if len(raw) > MAX_FILE_BYTES:
        raise ValueError(f"{args.file} passes the limit of {show_bytes(MAX_FILE_BYTES)}")
    if raw.startswith(_OLD_EXCEL):
        raise ValueError(f"{args.file} is an old or encrypted workbook; save it as xlsx or CSV")
    if raw.startswith(_ZIP):
        return _workbook_rows(raw, args.file, args.sheet, notes)
    text = decode(raw, args.encoding, notes).rstrip("\x1a")
    if "\0" in text:
        raise ValueError(f"{args.file} is not text; pass CSV, TSV or xlsx, or name an --encoding")
    return _text_rows(text, args)


def _numbered(records: Iterable[Iterable[str]]) -> list[Row]:
    rows = []
    for number, record in enumerate(records, start=1):
        cells = [cell if isinstance(cell, Stored) else cell.strip() for cell in record]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
        if len(rows) > MAX_VALUES:
            raise ValueError(f"the file passes the limit of {MAX_VALUES:,} rows")
    return rows


def _text_rows(text: str, args: argparse.Namespace) -> list[Row]:
    delimiter = {"tab": "\t", "\\t": "\t"}.get(args.delimiter, args.delimiter)
    if declared := _SEPARATOR_LINE.match(text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    if delimiter is None:
        if listed := _one_line_list(text.strip()):
            return _numbered([item] for item in listed)
        delimiter = _detect_delimiter(text, args)
    elif len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(f"--delimiter is {show(delimiter)}; pass one character, or the word tab")
    reader = _reader(text, delimiter, strict=True)
    try:
        return _numbered(reader)
    except csv.Error as error:
        raise ValueError(
            f"line {reader.line_num} is not valid CSV ({error}); check its quotes or --delimiter"
        ) from None


def _reader(text: str, delimiter: str, strict: bool) -> Any:
    # Spaces after a closing quote are common, and the only fault that strict mode should forgive.
    gap = re.escape(delimiter)
    tidy = re.sub(rf'(?<=[^"{gap}\s]") +(?={gap}|\r|\n|\Z)', "", text) if '" ' in text else text
    lines = io.StringIO(tidy, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _one_line_list(line: str) -> list[str] | None:
    """Such as 3 5 9, or 3, 5, 9, or 3,5,9."""
    if "\n" in line or "\r" in line:
        return None
    items = re.split(r"[,;]?[ \t]+|;", line)
    if len(items) == 1 and amounts.read(line) is None:
        items = line.split(",")
    return items if all(map(amounts.read, items)) else None


def _detect_delimiter(text: str, args: argparse.Namespace) -> str:
    """The one that cuts most rows alike. For a single column, a character that does not occur."""
    head = text[: 2**18]
    samples = {}
    for delimiter in _DELIMITERS + "\x1f":
        try:
            records = (r for r in _reader(head, delimiter, strict=False) if "".join(r).strip())
            samples[delimiter] = list(islice(records, _SAMPLED_ROWS))
        except csv.Error:
            samples[delimiter] = []

    def rows_cut_alike(delimiter: str) -> int:
        widths = Counter(len(record) for record in samples[delimiter] if len(record) > 1)
        return max(widths.values(), default=0)

    best, lines = max(_DELIMITERS, key=rows_cut_alike), [line for (line, *_) in samples["\x1f"]]
    if best != ",":
        return best if 2 * rows_cut_alike(best) >= len(lines) else "\x1f"
    # Commas may belong to the numbers of a single column, or to a title above them.
    numbers = [amounts.read(line) is not None for line in lines]
    first = numbers.index(True) if any(numbers) else len(lines)
    if 2 * sum(numbers) <= len(lines) - first or first == len(lines):
        return ","
    widths = {len(record) for record in samples[","][max(first - 1, 0) :]}
    if len(widths) > 1 or widths == {1} or '"' in head:
        return "," if len(widths) == 1 and first else "\x1f"
    if first or args.column is not None:
        return ","
    if args.decimal is None:
        raise ValueError(
            f"row 1 is {show(lines[0])}, which could be one number or several columns; pass "
            "--decimal for one number, or --column for several"
        )
    return "\x1f"


def _workbook_rows(raw: bytes, name: str, sheet: str | None, notes: list[str]) -> list[Row]:
    try:
        import openpyxl  # optional
    except ImportError:
        raise ValueError(
            f"{name} is a workbook; run pip install openpyxl, or save it as CSV"
        ) from None

    def load(values: bool) -> dict[str, list[Row]]:
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=values)
        for page in book.worksheets:
            page.reset_dimensions()  # some writers state them wrongly, which would drop rows
        return {p.title: _numbered(map(_cell_text, r) for r in p.values) for p in book.worksheets}

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to more than {show_bytes(_MOST_UNPACKED_BYTES)}")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            computed, written = load(values=True), load(values=False)
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise ValueError(
            f"{name} cannot be read as xlsx ({error}); save it again, or as CSV"
        ) from None

    if sheet is not None:
        titles = [title for title in written if title.casefold() == sheet.casefold()]
    elif len(titles := [title for title in written if written[title]]) > 1:
        titles = [t for t in titles if any(any(map(amounts.read, r.cells)) for r in computed[t])]
        notes += [f"read the sheet {title!r}, the only one with numbers" for title in titles]
    if len(titles) != 1 and (sheet is not None or any(written.values())):
        raise ValueError(f"{name} has the sheets {show(list(written))}; choose one with --sheet")
    if not titles:
        return []
    # A formula that was never calculated has no value. Its text keeps the row from vanishing.
    results, rows = {row.number: row for row in computed[titles[0]]}, []
    for row in written[titles[0]]:
        result = results.get(row.number, row)
        rows.append(Row(row.number, [result.cell(j) or c for j, c in enumerate(row.cells)], False))
    return rows


def _cell_text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(value)
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)
