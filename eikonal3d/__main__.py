"""`python -m eikonal3d COMMAND`."""

from eikonal3d.cli._app import main

if __name__ == "__main__":
    main()
