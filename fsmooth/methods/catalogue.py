"""The methods by name. `METHODS` has those that remove noise, and so not `hum`, which removes only one tone."""

from fsmooth.methods.auto.method import Auto
from fsmooth.methods.base import Method
from fsmooth.methods.butter import Butter
from fsmooth.methods.fejer import Fejer
from fsmooth.methods.harmonics.method import Harmonics
from fsmooth.methods.hum import Hum
from fsmooth.methods.l1.method import L1
from fsmooth.methods.local import Local
from fsmooth.methods.mu import Mu
from fsmooth.methods.phlst.method import Phlst
from fsmooth.methods.rolling import Rolling
from fsmooth.methods.spline import Spline

METHODS: dict[str, type[Method]] = {
    method.name: method for method in (Fejer, Mu, L1, Spline, Phlst, Harmonics, Local, Rolling, Butter, Auto)
}
ALL_METHODS = METHODS | {Hum.name: Hum}


def trend_method(axis_scale: str) -> Method:
    return Auto(trend=True, axis_scale=axis_scale)
