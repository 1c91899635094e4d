"""Self-contained HTML reports: sections of text, tables and figures in one file that needs nothing else."""

import base64
import io
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from eikonal3d.base.files import PathLike, atomic_path
from eikonal3d.base.version import VERSION


@dataclass(frozen=True, eq=False)
class Picture:
    """A figure and its caption, which is also its alternative text."""

    figure: Figure
    caption: str


@dataclass(frozen=True, eq=False)
class Table:
    """A table, with its index if that has a name. Floats get `decimals` places, and unknown values a dash."""

    rows: pd.DataFrame
    caption: str = ""
    decimals: int = 2


Block: TypeAlias = str | Mapping[str, object] | Table | Picture
"""A paragraph, a list of named facts, a table or a figure. All text is shown as it is, never as markup."""


@dataclass(frozen=True, eq=False)
class Section:
    """A heading and what stands beneath it."""

    title: str
    blocks: Sequence[Block]


def write_report(path: PathLike, title: str, sections: Sequence[Section]) -> None:
    """Write the report whole or not at all."""
    template = jinja2.Template(
        Path(__file__).with_suffix(".html").read_text(encoding="utf-8"),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    laid_out = [(section.title, [_laid_out(block) for block in section.blocks]) for section in sections]
    page = template.render(title=title, sections=laid_out, version=VERSION)
    with atomic_path(path) as partial:
        partial.write_text(page, encoding="utf-8", errors="replace")


def _laid_out(block: Block) -> dict[str, object]:
    if isinstance(block, str):
        return {"kind": "text", "text": block}
    if isinstance(block, Picture):
        image = io.BytesIO()
        block.figure.savefig(image, format="png")
        return {
            "kind": "picture",
            "png": base64.b64encode(image.getvalue()).decode(),
            "caption": block.caption,
        }
    if isinstance(block, Table):
        rows = block.rows.reset_index() if any(block.rows.index.names) else block.rows
        return {
            "kind": "table",
            "caption": block.caption,
            "header": list(rows.columns),
            "numeric": [dtype.kind in "iuf" for dtype in rows.dtypes],
            "rows": [[_cell(value, block.decimals) for value in row] for row in rows.itertuples(index=False)],
        }
    return {"kind": "facts", "facts": [(name, _cell(value, 2)) for name, value in block.items()]}


def _cell(value: object, decimals: int) -> str:
    if pd.isna(value) is True:
        return "–"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return str(value)
    return f"{value:,}" if isinstance(value, numbers.Integral) else f"{value:z,.{decimals}f}"
