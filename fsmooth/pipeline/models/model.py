"""The fitted functions of one run, and their file. docs/models.md describes the format."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from fsmooth import __version__
from fsmooth.arrays import Array
from fsmooth.engine.angles import Wrap
from fsmooth.engine.axis import derivative_on_log_axis
from fsmooth.engine.piece import Piece
from fsmooth.errors import DataError, ParameterError, warn
from fsmooth.formats.target import open_target
from fsmooth.options.writing import OutputRequest
from fsmooth.pipeline.read.inputs import open_input
from fsmooth.pipeline.read.objects import ObjectAxis
from fsmooth.report.document import json_safe

SCHEMA = 1
_KIND = "fsmooth model"
_END_SLACK = 1e-6  # In steps. A time that was rounded may lie this far outside a piece.


class ModelAxis(NamedTuple):
    column: str | None
    dates: str | None
    """The form that the dates had, if the axis holds dates. It then counts seconds since 1970."""
    zone: str | None
    unit: str | None
    unit_seconds: float | None
    origin: float
    """The pieces count from here."""
    groups: list[str]
    """The columns that name the groups."""


class SignalModel(NamedTuple):
    name: str
    group: str | None
    samples: int
    step: float
    scale: str
    noise: dict[str, Any] | None
    min: float | None
    max: float | None
    wrap: Wrap | None
    pieces: list[Piece]
    """In the order of the axis."""

    @property
    def size(self) -> int:
        return sum(piece.size for piece in self.pieces)

    @property
    def continues(self) -> bool:
        return bool(self.pieces) and self.pieces[-1].continues

    def __call__(self, x: Array, k: int = 0) -> Array:
        """Return the k-th derivative, with NaN where no piece has a value. `x` counts from the axis's origin."""
        if self.scale != "log":
            return self._on_own_scale(x, k)
        decades = np.log10(np.where(x > 0, x, np.nan))
        return derivative_on_log_axis(lambda order: self._on_own_scale(decades, order), x, k)

    def _on_own_scale(self, x: Array, k: int) -> Array:
        result = np.full(len(x), np.nan)
        low = -np.inf if self.min is None else self.min
        high = np.inf if self.max is None else self.max
        for piece in self.pieces:
            slack = _END_SLACK * self.step + np.spacing(np.abs(x))
            is_after_start = (x >= piece.start - slack) | (piece.continues and piece is self.pieces[0])
            is_before_end = (x <= piece.end + slack) | (piece.continues and piece is self.pieces[-1])
            own = is_after_start & is_before_end & np.isfinite(x)
            values = piece(x[own])
            result[own] = (
                np.where((low <= values) & (values <= high), piece(x[own], k), 0) if k else values.clip(low, high)
            )
        return self.wrap.wrap(result) if self.wrap and not k else result


@dataclass(frozen=True, eq=False)
class Model:
    """The functions that a method fitted. Call it to evaluate them.

    >>> import fsmooth
    >>> model = fsmooth.spline([0.0, 2.0, 4.0, 6.0], x=[0, 1, 2, 3], lambda_=1).model
    >>> model([0.5, 10]).round(9), model(2, derivative=1).round(9)
    (array([ 1., 20.]), np.float64(2.0))
    """

    _method: str
    _axis: ModelAxis
    _signals: Sequence[SignalModel]

    @property
    def names(self) -> list[str]:
        """The name of each series, with its group if it has one."""
        return [signal.name if signal.group is None else f"{signal.name} [{signal.group}]" for signal in self._signals]

    def __call__(self, x: Any, derivative: int | None = None) -> Any:
        """Return the values, or a `derivative`, at these numbers or dates. Several series have one column each.

        Outside the fitted interval only `harmonics` and `spline` have values. The others give NaN, with a warning.
        """
        OutputRequest(derivative=derivative or None)
        axis = ObjectAxis.of([x] if np.ndim(x) == 0 else x)
        if axis.values.ndim != 1:
            raise DataError(f"x has shape {axis.values.shape}; give values of the axis in one dimension")
        if len(axis.values) and axis.is_dated != bool(self._axis.dates):
            raise ParameterError(f"the model's axis holds {'dates' if self._axis.dates else 'numbers'}; give such an x")
        times = axis.values + float(axis.start - Fraction(self._axis.origin))
        columns = np.array([signal(times, derivative or 0) for signal in self._signals])
        if warning := missing_values_warning(self._method, times, columns):
            warn(warning)
        values = columns[0] if len(columns) == 1 else columns.T
        return values[0] if np.ndim(x) == 0 else values

    def save(self, path: "str | os.PathLike[str]") -> None:
        """Write it as JSON, which `fsmooth.load_model` and `fsmooth evaluate` read."""
        with open_target(os.fspath(path)) as stream:
            stream.write(to_json(self))


def parts_of(model: Model) -> tuple[str, ModelAxis, Sequence[SignalModel]]:
    """Return the method's name, the axis and the series. They are no part of the public interface."""
    return model._method, model._axis, model._signals


def missing_values_warning(method: str, x: Array, columns: Array) -> str | None:
    count = int((np.isnan(columns).any(axis=0) & np.isfinite(x)).sum())
    if not count:
        return None
    remedy = "" if method in ("harmonics", "spline") else "; only harmonics and spline go on past the ends"
    return f"{count:,} of the {len(x):,} points lie outside the fitted interval, and have no value{remedy}"


def to_json(model: Model) -> bytes:
    """Each series has a line of its own."""
    method, axis, signals = parts_of(model)

    def entry(signal: SignalModel) -> dict[str, Any]:
        pieces = [
            {name: np.asarray(value).tolist() for name, value in vars(piece).items() if np.size(value)}
            for piece in signal.pieces
        ]
        return signal._asdict() | {"wrap": signal.wrap and signal.wrap._asdict(), "pieces": pieces}

    head = {"kind": _KIND, "schema": SCHEMA, "version": __version__, "method": method, "axis": axis._asdict()}
    lines = ",\n".join(json.dumps(json_safe(entry(signal)), allow_nan=False) for signal in signals)
    return f'{json.dumps(head)[:-1]}, "signals": [\n{lines}\n]}}\n'.encode()


def load_model(path: "str | os.PathLike[str]") -> Model:
    """Read a model that `--save-model` or `Model.save` wrote. A damaged file raises `DataError`."""
    with open_input(os.fspath(path)) as source:
        try:
            document = json.loads(source.read(2**62))
        except (ValueError, RecursionError) as error:
            raise DataError(f"this is no model, or is cut off ({error}); write one with --save-model") from None
        if not isinstance(document, dict) or document.get("kind") != _KIND:
            raise DataError("this is no model; write one with --save-model")
        if isinstance(schema := document.get("schema"), int) and schema > SCHEMA:
            raise DataError(f"this model has schema {schema}, and this release reads up to {SCHEMA}; upgrade fsmooth")
        try:
            return _from_document(document)
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
            problem = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise DataError(f"this model is damaged: {problem}; save it again") from None


def _from_document(document: dict[str, Any]) -> Model:
    _require(document["schema"] == SCHEMA, "schema")
    axis = ModelAxis(**{name: document["axis"][name] for name in ModelAxis._fields})
    _require(np.isfinite(float(axis.origin)) and not isinstance(axis.origin, str), "origin")
    _require(axis.unit_seconds is None or axis.unit_seconds > 0, "unit_seconds")
    _require(all(isinstance(text, str | None) for text in (axis.column, axis.dates, axis.zone, *axis.groups)), "axis")
    signals = [_read_signal(entry) for entry in document["signals"]]
    _require(any(signal.pieces for signal in signals), "signals")
    return Model(str(document["method"]), axis, signals)


def _read_signal(entry: dict[str, Any]) -> SignalModel:
    signal = SignalModel(**{name: entry[name] for name in SignalModel._fields})
    _require(isinstance(signal.name, str) and isinstance(signal.group, str | None), "name")
    _require(0 < signal.step < np.inf, "step")
    _require(signal.scale in ("linear", "log"), "scale")
    _require(all(np.isfinite(limit + 0.0) for limit in (signal.min, signal.max) if limit is not None), "min or max")
    wrap = None if entry["wrap"] is None else Wrap(float(entry["wrap"]["period"]), float(entry["wrap"]["low"]))
    _require(wrap is None or wrap.period > 0, "wrap")
    return signal._replace(wrap=wrap, pieces=[_read_piece(piece) for piece in entry["pieces"]])


def _read_piece(entry: dict[str, Any]) -> Piece:
    parts: dict[str, Any] = {
        each.name: np.array(entry[each.name], float) for each in fields(Piece) if each.name in entry
    }
    _require(parts.keys() == entry.keys() and len(parts) > 2, "pieces")
    for name, values in parts.items():
        dimensions = (0,) if name in ("start", "end") else (0, 1) if name == "frequencies" else (1,)
        _require(np.isfinite(values).all() and values.ndim in dimensions, name)
    parts |= {"start": float(entry["start"]), "end": float(entry["end"])}
    piece = Piece(**parts)
    _require(piece.start <= piece.end, "start")
    counts = {len(piece.cosines), len(piece.sines), len(piece.decays), *np.shape(piece.frequencies)} - {0}
    _require(
        len(counts) <= 1 and bool(np.size(piece.frequencies)) == bool(len(piece.cosines) + len(piece.sines)), "waves"
    )
    degree = len(piece.knots) - len(piece.coefficients) - 1
    has_spline = 0 <= degree < len(piece.coefficients) and (np.diff(piece.knots) >= 0).all() and np.ptp(piece.knots) > 0
    _require(has_spline or not (len(piece.knots) or len(piece.coefficients)), "knots")
    _require(len(piece.before) == len(piece.after), "before")
    return piece


def _require(condition: Any, key: str) -> None:
    if not condition:
        raise ValueError(f"its {key} cannot be right")
