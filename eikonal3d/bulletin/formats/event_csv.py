"""Tables with a row for each event and no picks, such as `locate` writes."""

from collections.abc import Iterator

from eikonal3d.base.files import PathLike
from eikonal3d.base.vocabulary import PICKS, warn_of_unused
from eikonal3d.bulletin._columns import Times, parse_numbers
from eikonal3d.bulletin._delimited import Table, find_header, read_table
from eikonal3d.bulletin._records import Origin
from eikonal3d.bulletin.formats.pick_csv import _dated
from eikonal3d.errors import InputError

_NUMBERS = ("event_latitude", "event_longitude", "event_depth_km", "gt_km")
# With no station in the table, a bare name can only be the event's.
_BARE = {"time": "origin_time", **{key.removeprefix("event_"): key for key in _NUMBERS[:3]}}
_NEEDED = "A table of events has event_id, origin_time, event_latitude, event_longitude and event_depth_km."


def recognises(text: str) -> bool:
    """Whether a line near the top names a latitude or an origin time, but no station or phase."""
    header = find_header(text, PICKS, at_least=3)
    return (
        header is not None
        and header.known.isdisjoint({"station", "phase"})
        and not header.known.isdisjoint({"event_latitude", "latitude", "origin_time"})
    )


def read(text: str, path: PathLike) -> Iterator[Origin]:
    """Each row's origin. A row that cannot be read is an error, since differential times refer to it."""
    table = _table(text, path)
    headings = {key: table.columns[key].heading if key in table.columns else key for key in _NUMBERS}
    numbers = parse_numbers(table, {headings[key]: table[key] for key in _NUMBERS}, path)
    times = Times(table, {"origin_time": _dated(table["origin_time"], table["date"])}, path)
    parsed, lines = [times.parse("origin_time"), *numbers.values()], dict[str, int]()
    for row, (line, name) in enumerate(zip(table.lines.tolist(), table["event_id"].array(), strict=True)):
        try:
            faults = [table.faults.get(row), *(column.reasons[row] for column in parsed if column.bad[row])]
            if fault := next(filter(None, faults), None if name else "event_id is missing."):
                raise InputError(fault)
            if lines.setdefault(name, line) != line:
                raise InputError(f'the event "{name}" is on line {lines[name]} too.')
            scales = [1, *(table.columns[key].scale() if key in table.columns else 1 for key in _NUMBERS)]
            yield Origin(
                name, *(column.values[row] * scale for column, scale in zip(parsed, scales, strict=True))
            ).checked()
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None


def _table(text: str, path: PathLike) -> Table:
    header = find_header(text, PICKS, at_least=3)
    if header is None:
        raise InputError(f"{path}: no line names the columns. {_NEEDED}")
    table, place = read_table(text, path, header, PICKS), f"{path}, line {header.line}"
    for bare, key in _BARE.items():
        if bare in table.columns and key not in table.columns:
            table.columns[key] = table.columns.pop(bare)
    for key in ("event_id", *_NUMBERS[:2]):
        if key not in table.columns:
            raise InputError(
                f"{place}: there is no column {key} among {', '.join(header.names[:20])}. {_NEEDED}"
            )
    for key in set(table.columns).difference({"event_id", "origin_time", "date", *_NUMBERS}):
        del table.columns[key]
    if not {"status", "rms_s"} <= set(header.names):  # Our own results need no warning.
        warn_of_unused(table.unused(), place, _NEEDED)
    return table
