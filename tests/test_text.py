import gzip
from typing import Literal

import pytest

from eikonal3d.base.config import Settings, read_config
from eikonal3d.base.text import read_text
from eikonal3d.errors import InputError
from eikonal3d.model.recipe import quilt_recipe

TEXT = "station,latitude\nZürich,-47.4\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_every_way_of_saving_reads_alike(tmp_path, encoding, line_end, pack):
    (tmp_path / "a").write_bytes(pack(TEXT.replace("\n", line_end).encode(encoding)))
    assert read_text(tmp_path / "a") == TEXT


def test_a_code_page_is_not_guessed_silently(tmp_path):
    (tmp_path / "a").write_bytes(TEXT.encode("cp1252"))
    with pytest.warns(UserWarning, match="line 2: not UTF-8"):
        assert read_text(tmp_path / "a") == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04sheet", "Save the sheet as CSV"),
        (b"one\ntwo\0\xff\x01three", "line 2: binary data"),
        (b"x" * 1001, "larger than the limit"),
        (gzip.compress(b"x" * 1001), "larger than the limit"),
        (gzip.compress(TEXT.encode())[:-9], "cannot be read"),
    ],
    ids=["workbook", "binary", "large", "large when unpacked", "cut short"],
)
def test_what_cannot_be_read_is_named(tmp_path, content, cause):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "a", max_bytes=1000)


class Part(Settings):
    name: str
    size: Literal["own"] | float = 0
    corners: tuple[float, ...] = ()


class Whole(Settings):
    part: tuple[Part, ...]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ('name = "b"\n\nsise = 1', r"line 9: part\.2\.sise: unknown key"),
        ('name = "b"\nsize = "big"', r"line 8: part\.2\.size: Input should be 'own'; part\.2\.size: "),
        ('name = "b"\ncorners = [\n1,\n"x"\n]', r"line 8: part\.2\.corners\.2: "),
        ("size = 1", r"line 6: part\.2\.name: Field required"),
        ('name = "C:\\data"', r"line 7.*C:.data.*single quotes"),
    ],
)
def test_a_fault_in_a_config_is_named_with_its_line(tmp_path, second, message):
    (tmp_path / "a").write_text(f'[[part]]\nname = "a"\ncorners = [\n1,\n]\n[[part]]\n{second}\n')
    with pytest.raises(InputError, match=message):
        read_config(tmp_path / "a", Whole)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("name = " + "[" * 5000 + "]" * 5000, "nested too deeply"), ("[1, 2], " * 400_000, "limit of 2.5 MB")],
    ids=["deep", "large"],
)
def test_an_outsize_recipe_is_refused(tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=f"a.toml: .*{cause}"):
        quilt_recipe(tmp_path / "a.toml")
