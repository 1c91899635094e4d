"""`python -m eikonal3d.trace`, the same as `eikonal3d trace`."""

import sys

from eikonal3d.cli._app import main

if __name__ == "__main__":
    main(["trace", *sys.argv[1:]])
