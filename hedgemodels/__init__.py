"""Cross hedging with futures. The names here are the public interface; all else is private.

They are imported on first use, from the list in `__init__.pyi`, because JAX is slow to load.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.2.0"
