"""Keep a script's first solve quick."""

import importlib
import sys

from pyomo.common import dependencies


def import_bare_scipy() -> None:
    """Import scipy's light top level past Pyomo's hook, which would load scipy.stats with it.

    That takes most of a second, and no solver here needs it. Pyomo still loads what it needs
    when it first uses scipy itself.
    """
    hook = getattr(dependencies, "_DeferredImportCallbackFinder", None)
    if hook is None or hook not in sys.meta_path:
        return
    place = sys.meta_path.index(hook)
    del sys.meta_path[place]
    try:
        importlib.import_module("scipy")
    finally:
        sys.meta_path.insert(place, hook)
