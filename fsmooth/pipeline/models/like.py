"""`--like`: give each series the filter that an earlier report has for it."""

import json
import shlex
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from fsmooth.engine.samples import Samples
from fsmooth.errors import DataError, FsmoothError, ParameterError
from fsmooth.formats.source import open_source
from fsmooth.methods.base import EarlierRun, Method
from fsmooth.methods.catalogue import method_named
from fsmooth.report.signal_report import series_title


class _Setting(NamedTuple):
    method: Method
    cutoff: float | None
    samples: int
    """0 if the user has overruled the strength, so that nothing is to be converted."""


class Like(NamedTuple):
    path: str
    settings: dict[tuple[str, str | None], _Setting]
    """By the name and the group of each signal."""
    given: Mapping[str, Any]
    """The options that overrule the report's."""
    step: float
    unit_seconds: float | None
    """The length of the unit of the report's axis, if that is time."""

    @classmethod
    def read(cls, path: str, name: str, given: Mapping[str, Any]) -> "Like":
        """`name` is that of the method which is being run."""
        report = _read_report(path)
        try:
            entries = [entry for entry in report["signals"] if entry["parameters"]]
            settings = {(entry["name"], entry["group"]): _setting(entry, name, given) for entry in entries}
            axis = report["axis"]
            step = float(axis["step"] or 1)
            has_rate = axis["column"] is None and step != 1
            unit_seconds = axis.get("unit_seconds") or (1.0 if axis["dates"] or has_rate else None)
        except FsmoothError:
            raise
        except (KeyError, TypeError, ValueError, AttributeError, IndexError):
            settings = {}
        if not settings:
            raise DataError(f"--like {path} has no fitted signal; give the --report of a run that succeeded")
        return cls(path, settings, given, step, unit_seconds)

    @property
    def first_method(self) -> Method:
        """The signals of one run differ only in their strengths. So any one's method says how the input is read."""
        return replace(next(iter(self.settings.values())).method, **self.given)

    def method_for(self, name: str, group: str | None, samples: Samples, unit_seconds: float | None) -> Method:
        """`unit_seconds` is None if the series' axis is not known to be time."""
        setting = self.settings.get((name, group)) or self.settings.get((name, None))
        if len(self.settings) == 1:
            (setting,) = self.settings.values()
        if setting is None:
            known = ", ".join(repr(series_title(*key)) for key in list(self.settings)[:12])
            raise DataError(
                f"--like {self.path} has no signal {series_title(name, group)!r}, but {known}; choose with -c"
            )
        if not setting.samples:
            return setting.method
        unit = 1.0
        if self.unit_seconds and unit_seconds and setting.method.axis_scale != "log":
            unit = self.unit_seconds / unit_seconds
        step = self.step * unit
        earlier = EarlierRun(unit, step, setting.samples * step, setting.cutoff and setting.cutoff / unit)
        return replace(setting.method.carried_over(earlier, samples), **self.given)

    def unit_warning(self, unit_seconds: float | None) -> str | None:
        if (self.unit_seconds is None) == (unit_seconds is None):
            return None
        return f"only one of this input and {self.path} has an axis of time, so the units were taken to be equal"


def _read_report(path: str) -> Any:
    with open_source(path) as source:
        text = source.read(2**62)
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise DataError(f"--like {path} is not the JSON report of one input; write one with --report") from None


def _setting(entry: dict[str, Any], name: str, given: Mapping[str, Any]) -> _Setting:
    """Every release gives the method's options in the signal's command."""
    commands = [shlex.split(line) for line in (entry["command"], entry.get("trend_command")) if line]
    words = next((words for words in commands if words[1] == name), None)
    if words is None:
        raise ParameterError(f"--like is a report of {entry['method']}; run fsmooth {entry['method']}, or drop it")
    kind = method_named(name)
    values = kind.found_in(words[2:])
    strengths = {key for key, option in kind.declared().items() if option.sets_strength}
    if strengths & given.keys():
        values = {key: value for key, value in values.items() if key not in strengths} | dict(given)
        return _Setting(kind.among(values), None, 0)
    return _Setting(kind.among(values), entry["parameters"].get("cutoff"), entry["samples"])
