import base64
import re

import numpy as np
import pandas as pd

from eikonal3d.plotting.maps import new_figure
from eikonal3d.plotting.report import Picture, Section, Table, write_report


def test_text_stays_text_and_figures_are_embedded(tmp_path):
    text = '<b>"A&B"</b>'
    rows = pd.DataFrame({text: [1234, 5], "rms": [-0.001, np.nan]}, pd.Index([text, "KMI"], name="station"))
    blocks = [text, {text: text}, Table(rows, text), Picture(new_figure(1, 1), text)]
    write_report(tmp_path / "report.html", text, [Section(text, blocks)])

    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert re.findall(r"<td[^>]*>(.*?)</td>", page)[1:] == ["1,234", "0.00", "KMI", "5", "–"]
    (source,) = re.findall(r'src="([^"]*)"', page)
    assert base64.b64decode(source.removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")
