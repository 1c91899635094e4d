from eikonal3d.base.arrays import Floats, Integers

def sum_on_nodes(
    firsts: Integers, places: Floats, values: Floats, n_rows: int, n_columns: int, n_levels: int
) -> tuple[Floats, Integers, Integers]: ...
