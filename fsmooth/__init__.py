"""Take the noise out of signals.

>>> import fsmooth
>>> fsmooth.spline([1.0, 2.0, 3.0, 4.0, 5.0], lambda_=100).values.round(9)
array([1., 2., 3., 4., 5.])
"""

from typing import TYPE_CHECKING

from fsmooth.errors import DataError, FsmoothError, FsmoothWarning, ParameterError

if TYPE_CHECKING:
    from fsmooth.api import (
        Live,
        Model,
        Result,
        auto,
        butter,
        fejer,
        harmonics,
        hum,
        l1,
        load_model,
        local,
        mu,
        phlst,
        rolling,
        spline,
    )

__version__ = "0.3.0"
__all__ = [
    "DataError",
    "FsmoothError",
    "FsmoothWarning",
    "Live",
    "Model",
    "ParameterError",
    "Result",
    "auto",
    "butter",
    "fejer",
    "harmonics",
    "hum",
    "l1",
    "load_model",
    "local",
    "mu",
    "phlst",
    "rolling",
    "spline",
]


def __getattr__(name: str) -> object:
    # The functions load on first use, so that `fsmooth --help` does not wait for NumPy.
    if name not in __all__:
        raise AttributeError(f"module 'fsmooth' has no attribute {name!r}")
    from fsmooth import api

    return getattr(api, name)
