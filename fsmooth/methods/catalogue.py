"""The methods by name. Each is imported only when it is asked for."""

from importlib import import_module

from fsmooth.methods.base import Method

_CLASSES = {
    "fejer": "fejer.Fejer",
    "mu": "mu.Mu",
    "l1": "l1.method.L1",
    "spline": "spline.Spline",
    "phlst": "phlst.method.Phlst",
    "harmonics": "harmonics.method.Harmonics",
    "local": "local.Local",
    "rolling": "rolling.Rolling",
    "butter": "butter.Butter",
    "auto": "auto.method.Auto",
    "hum": "hum.Hum",
}
METHODS = [name for name in _CLASSES if name != "hum"]
"""Those that remove noise. `hum` removes only one tone."""


def method_named(name: str) -> type[Method]:
    module, _, class_name = _CLASSES[name].rpartition(".")
    return getattr(import_module(f"fsmooth.methods.{module}"), class_name)
