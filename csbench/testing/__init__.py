"""Checks for solver authors, and the pytest plugin.

pytest imports this package in every run, so its names are imported on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
