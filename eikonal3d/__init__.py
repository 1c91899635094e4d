"""3-D eikonal travel times, tomography and source-specific station corrections.

The public interface is the names in `__init__.pyi`, and every submodule is private. Each name is imported on
first use, to keep start-up short.
"""

import lazy_loader

from eikonal3d.base.version import VERSION

__version__ = VERSION
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
