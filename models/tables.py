"""Reads the tables in this folder, and writes the bundled provinces file from them."""

import csv
import textwrap
from pathlib import Path

HERE = Path(__file__).parent
PHASES = ("Pn", "Sn", "Pg", "Lg")
_SEGMENT_KEYS = ("from_km", "to_km", "velocity", "intercept_s", "reduction_s_per_km")

Row = dict[str, str]


def read_table(name: str) -> list[Row]:
    """The rows of a CSV file in this folder, without its comments."""
    lines = (HERE / name).read_text().splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def pairs(text: str) -> list[list[float]]:
    """The numbers in "1/2 3/4"."""
    return [[float(number) for number in pair.split("/")] for pair in text.split()]


def published_curves() -> list[Row]:
    """Every segment of every transcribed curve, with its source."""
    return [
        row | {"source": f"Kirichenko and Kraev (2001), table {row['table']}"}
        for row in read_table("published/kirichenko_kraev_curves.csv")
    ] + [
        row | {"source": f"Burlacu et al. (2002), region {row['region']}"}
        for row in read_table("published/burlacu_curves.csv")
    ]


def provinces_toml() -> str:
    """The text of the bundled provinces file."""
    lines = [
        "# Made by models/build.py from the tables in models/.",
        "format_version = 1",
        'name = "provinces"',
    ]
    lines += _error_lines()
    polygons = {
        row["province"]: row["vertices"] for row in read_table("published/kirichenko_kraev_polygons.csv")
    }
    curves = published_curves()
    for row in read_table("provinces.csv"):
        segments = [segment for segment in curves if segment["curves"] == row["curves"]]
        lines += ["", "[[province]]", f'name = "{row["province"]}"', f'source = "{segments[0]["source"]}"']
        lines += [f'errors = "{row["errors"]}"'] + ["approximate = true"] * bool(row["vertices"])
        corners = " ".join(f"[{a:g},{b:g}]," for a, b in pairs(row["vertices"] or polygons[row["province"]]))
        lines += [
            "polygon = [",
            textwrap.fill(corners, 110, initial_indent="  ", subsequent_indent="  "),
            "]",
        ]
        for phase in PHASES:
            tables = [_inline_table(segment) for segment in segments if segment["phase"] == phase]
            lines += [f"{phase} = [", *tables, "]"] if tables else []
    return "\n".join(lines) + "\n"


def _inline_table(segment: Row) -> str:
    return "  { " + ", ".join(f"{key} = {segment[key]}" for key in _SEGMENT_KEYS if key in segment) + " },"


def _error_lines() -> list[str]:
    rows, lines = read_table("published/kirichenko_kraev_errors.csv"), []
    for name in dict.fromkeys(row["errors"] for row in rows):
        lines += ["", f"[errors.{name}]"]
        for key in ("distance_deg", *PHASES):
            lines.append(
                f"{key} = [{', '.join(row[key] for row in rows if row['errors'] == name and row[key])}]"
            )
    return lines
