"""SciPy's LAPACK routines, without the import of `scipy.linalg`.

That import takes longer than all the rest of a small job. The routines are in one compiled module, which loads in a
tenth of the time. Its place is not a promise of SciPy's, so the public import is the fallback.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from os.path import join
from typing import Any

_COMPILED_MODULE = "scipy.linalg._flapack"


@cache
def lapack() -> Any:
    """Return a module that has the functions of `scipy.linalg.lapack`, such as `dgbtrf`."""
    if "scipy.linalg" not in sys.modules:
        try:
            return _compiled_module()
        except ImportError:
            pass
    import scipy.linalg.lapack

    return scipy.linalg.lapack


def _compiled_module() -> Any:
    package = find_spec("scipy")
    folders = package.submodule_search_locations if package else None
    spec = PathFinder.find_spec(_COMPILED_MODULE, [join(folder, "linalg") for folder in folders or ()])
    if spec is None or spec.loader is None:
        raise ImportError(_COMPILED_MODULE)
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Hold BLAS to one thread.

    NumPy and SciPy each bring a BLAS. On small products their threads compete, and a fit takes eight times as long.
    """
    with _blas_controller().limit(limits=1, user_api="blas"):
        yield


@cache
def _blas_controller() -> Any:
    from threadpoolctl import ThreadpoolController

    lapack()  # A controller knows only the libraries that were loaded before it.
    return ThreadpoolController()
