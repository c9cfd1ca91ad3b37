"""Load pykep's compiled core.

`import pykep` fails in 3.0.1, whose wheel lacks its data files (esa/pykep#217). The core needs none of
them, so it is imported under a parent package that has not been run.
"""

import sys
from importlib import import_module
from importlib.util import find_spec, module_from_spec
from types import ModuleType


def pykep_core() -> ModuleType:
    """`pykep.core`. A pykep that is already imported is left as it is."""
    if "pykep" in sys.modules:
        return import_module("pykep.core")
    spec = find_spec("pykep")
    if spec is None:
        raise ModuleNotFoundError("pykep is not installed", name="pykep")
    parent = sys.modules["pykep"] = module_from_spec(spec)
    core = import_module("pykep.core")
    # The core looks `planet` up on its parent, and crashes at exit without it.
    vars(parent).update({name: value for name, value in vars(core).items() if not name.startswith("_")})
    return core
