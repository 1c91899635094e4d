from eikonal3d.base.arrays import Integers

def split_plain_rows(
    content: str, first_line: int, separator: str, width: int, run_on: int
) -> tuple[list[list[str]], Integers, Integers, list[tuple[int, str]]]: ...
