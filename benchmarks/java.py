"""Time and memory of `eikonal3d locate` on a whole national bulletin, from an empty cache and then a full one.

python -m benchmarks.java ../shared/data/picks/java.csv
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

_RSS_UNIT_BYTES = 1 if sys.platform == "darwin" else 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picks", help="java.csv, or any other bulletin")
    picks = parser.parse_args().picks
    with tempfile.TemporaryDirectory() as folder:
        out, cache = Path(folder, "events.csv"), Path(folder, "cache")
        command = [sys.executable, "-m", "eikonal3d", "locate", picks, "--out", str(out)]
        for name in ("Empty cache", "Full cache"):
            start = time.perf_counter()
            process = subprocess.Popen(command, env=os.environ | {"EIKONAL3D_CACHE": str(cache)})
            _, status, usage = os.wait4(process.pid, 0)
            if status:
                sys.exit("eikonal3d locate failed.")
            print(
                f"{name}: {time.perf_counter() - start:.0f} s on the clock, {usage.ru_utime + usage.ru_stime:.0f} s "
                f"of processor, {usage.ru_maxrss * _RSS_UNIT_BYTES / 1e9:.2f} GB of memory",
                flush=True,
            )
        tables = [path.stat().st_size for path in cache.rglob("*.npz")]
        print(f"{len(tables)} tables take {sum(tables) / 1e9:.2f} GB on disk")
        print(
            f"Median distance from the bulletin's epicentres: {pd.read_csv(out)['shift_km'].median():.1f} km"
        )


if __name__ == "__main__":
    main()
