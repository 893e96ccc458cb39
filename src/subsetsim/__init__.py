"""Small failure probabilities from few simulator runs."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec

import lazy_loader

# The stub lists the names. Each loads on first use, since SciPy and numba take a second.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# Programs and pickles may name the modules that held public names in version 0.1.
_MOVED = {
    "subsetsim.journal": "subsetsim.evaluation.journal",
    "subsetsim.limit_state": "subsetsim.evaluation.limit_state",
    "subsetsim.inputs": "subsetsim.problem.inputs",
    "subsetsim.marginals": "subsetsim.problem.marginals",
    "subsetsim.multilevel": "subsetsim.methods.multilevel",
    "subsetsim.multilevel.problem": "subsetsim.problem.hierarchy",
    "subsetsim.methods.automatic": "subsetsim.auto.estimator",
}


class _FormerPaths:
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        """A placeholder, which `exec_module` replaces."""

    def exec_module(self, module: object) -> None:
        sys.modules[module.__name__] = import_module(_MOVED[module.__name__])


sys.meta_path.append(_FormerPaths())
