"""Reads a table as text, whether it was saved as text, as an Excel workbook or as Parquet."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Callable
from typing import Any

from eikonal3d.base.files import PathLike
from eikonal3d.base.text import decoded, read_bytes
from eikonal3d.errors import InputError, import_extra

_MOST_SHEET_ROWS = 1_048_576
_MOST_PARQUET_CELLS = 100_000_000


def read_as_text(path: PathLike, max_bytes: int, is_wanted: Callable[[str], bool] = bool) -> str:
    """The file's text. A Parquet table becomes CSV, and so does the first sheet of a workbook that `is_wanted`."""
    content = read_bytes(path, max_bytes)
    is_parquet = content.startswith(b"PAR1\x15")
    if not (is_parquet or content.startswith(b"PK\x03\x04")):
        return decoded(content, path)
    library = import_extra("pyarrow.parquet", "parquet") if is_parquet else None
    try:
        if library:
            return decoded(_parquet_csv(library.ParquetFile(io.BytesIO(content)), path, max_bytes), path)
        sheets = _sheets(content, path, max_bytes)
    except InputError:
        raise
    except Exception as error:  # Both libraries pass on whatever their own parsers raise.
        kind = "Parquet" if is_parquet else "an Excel workbook"
        raise InputError(f"{path}: cannot be read as {kind} ({error}). Save the table as CSV.") from error
    first, *others = [name for name, text in sheets.items() if is_wanted(text)] or list(sheets)[:1]
    if others:
        warnings.warn(
            f'{path}: only the sheet "{first}" is read, and not {", ".join(others)}. '
            "Save each sheet that you need as a file of its own.",
            stacklevel=2,
        )
    return sheets[first]


def _too_large(path: PathLike, max_bytes: int) -> InputError:
    return InputError(f"{path}: unpacked, it is larger than the limit of {max_bytes / 1e6:,g} MB. Split it.")


def _parquet_csv(file: Any, path: PathLike, max_bytes: int) -> bytes:
    import pyarrow as pa
    import pyarrow.csv

    about = file.metadata
    unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    if unpacked > max_bytes or about.num_rows * about.num_columns > _MOST_PARQUET_CELLS:
        raise _too_large(path, max_bytes)
    text = io.BytesIO()
    for batch in file.iter_batches(batch_size=4096):
        columns = [
            pa.array(map(str, column.to_pylist())) if pa.types.is_nested(column.type) else column
            for column in batch.columns
        ]
        options = pyarrow.csv.WriteOptions(include_header=not text.tell())
        pyarrow.csv.write_csv(pa.table(columns, names=batch.schema.names), text, options)
        if text.tell() > max_bytes:
            raise _too_large(path, max_bytes)
    return text.getvalue()


def _sheets(content: bytes, path: PathLike, max_bytes: int) -> dict[str, str]:
    import openpyxl

    members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    if not any(member.filename.startswith("xl/") for member in members):
        raise InputError(
            f"{path}: a zip archive, but no Excel workbook. Unpack it, or save the sheet as CSV."
        )
    if sum(member.file_size for member in members) > max_bytes:
        raise _too_large(path, max_bytes)
    # Its warnings are about styles and extensions, which hold no values.
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        texts = {sheet.title: _sheet_csv(sheet, path, max_bytes) for sheet in book.worksheets}
    return {name: decoded(text.encode(), path) for name, text in texts.items()}


def _sheet_csv(sheet: Any, path: PathLike, max_bytes: int) -> str:
    """A line for each row, so that a message's line number is the row's."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    # The size that a sheet declares is often wrong.
    sheet.reset_dimensions()
    for count, row in enumerate(sheet.iter_rows(values_only=True)):
        writer.writerow(map(_cell_text, row))
        if text.tell() > max_bytes or count > _MOST_SHEET_ROWS:
            raise _too_large(path, max_bytes)
    return text.getvalue()


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat()
    return "" if value is None else str(value).replace("\n", " ")
