"""Smooth arrays, Series and DataFrames, and give the results the same form."""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import DataError, FsmoothWarning, ParameterError
from fsmooth.methods.base import FitsGrids, Method, check_number
from fsmooth.pipeline.frame import Frame, Smoothing
from fsmooth.pipeline.reading.noise_sample import NoiseSample, Recorded, Stretch
from fsmooth.pipeline.series import Request
from fsmooth.report.document import strict
from fsmooth.report.metrics import Tally
from fsmooth.threads import single_threaded_blas


@single_threaded_blas()
def smooth_object(
    method: Method,
    y: Any,
    x: Any,
    rate: float | None,
    weights: Any,
    request: Request,
    noise_sample: Any = None,
    audio: bool = False,
) -> dict[str, Any]:
    """The fields of a `Result`."""
    request.check(method)
    check_number("rate", rate, above=0)
    labels, signals = _signals(y)
    x, weights = _by_label(x, y, "x"), _by_label(weights, y, "weights")
    if x is None and rate is None and _is_pandas(y) and _is_axis(y.index):
        x = y.index
    if x is not None and rate is not None:
        raise ParameterError("rate applies only where there is no axis; give x or rate")
    if audio and rate is None:
        raise ParameterError("a recording needs its rate; give rate, or drop sound")
    if x is None and rate is None and method.needs_seconds:
        raise ParameterError("period has a unit, but there is no time axis; give x or rate")
    times, restore_axis = (None, np.asarray) if x is None else _axis(x)
    if weights is not None:
        weights = np.nan_to_num(_floats(weights, "weights"), nan=0, posinf=-1)
        if (weights < 0).any():
            raise DataError("a weight is negative or infinite; weights are inverse variances")
    for name, values in (("x", times), ("weights", weights)):
        if values is not None and values.shape != signals.shape[1:]:
            raise DataError(f"{name} has shape {values.shape}, but y has {signals.shape[1]} samples; give one for each")

    smoothed = Smoothing(
        method,
        request,
        rate,
        audio,
        _noise_sample(method, noise_sample, len(signals)),
        [None if audio else request.wrap_of(row) for row in signals],
    )(Frame(signals, times, weights), assess=True)
    outcomes = list(smoothed.outcomes.values())
    notes = [outcome.note for outcome in outcomes]
    if not any(notes):
        raise DataError("y has no values; give at least one")
    for outcome in outcomes:
        _warn([*outcome.warnings, *(outcome.note.warnings if outcome.note else ())])

    def labelled(found: list[Any]) -> Any:
        return found[0] if labels is None else dict(zip(labels, found))

    def each(read: Callable[[Any], Any]) -> Any:
        return labelled([strict(read(note)) if note else None for note in notes])

    def layer(index: int) -> Array:
        return np.array([layers[index] for layers in smoothed.layers])

    def shown(index: int) -> Array:
        return np.array([smoothed.shown(signal, index) for signal in range(len(signals))])

    result = {
        "values": _like(y, labels, layer(1) if request.derivative else shown(0)),
        "residual": _like(y, labels, signals - layer(0), blank=True),
        "parameters": each(lambda note: note.parameters),
        "details": each(lambda note: note.details),
        "noise_sigma": each(lambda note: note.noise["sigma"]),
        "estimated_rmse": each(lambda note: note.risk and note.risk.rmse),
        "estimated_rmse_range": each(lambda note: note.risk and note.risk.range),
        "noise": each(lambda note: note.noise),
        "removed_share": labelled([strict(Tally.of(*pair, None).removed_share) for pair in zip(signals, layer(0))]),
    }
    if request.confidence:
        result |= {"lower": _like(y, labels, shown(-2)), "upper": _like(y, labels, shown(-1))}
    if request.resample:
        curves = np.array([o.resampled[1] if o.resampled else np.full(request.resample, np.nan) for o in outcomes])
        axis = restore_axis(next(outcome.resampled[0] for outcome in outcomes if outcome.resampled))
        result |= {"values": _like(y, labels, curves, index=axis), "x": axis}
    return result


@single_threaded_blas()
def smooth_matrix(method: FitsGrids, y: Any, request: Request) -> dict[str, Any]:
    """The fields of a `Result`, for a 2-D array fitted as one surface."""
    labels, columns = _signals(y)
    if labels is None or not np.isfinite(columns).any():
        raise DataError("grid needs a 2-D array with values in it")
    fit = method.fit_grid(columns.T).within(*request.bounds or (-np.inf, np.inf))
    _warn(list(fit.warnings))
    values = fit.values.reshape(columns.T.shape).T
    return {
        "values": _like(y, labels, values if request.fill else np.where(np.isfinite(columns), values, np.nan)),
        "residual": _like(y, labels, columns - values, blank=True),
        "parameters": strict(fit.parameters),
        "details": strict(fit.details),
    }


def _noise_sample(method: Method, given: Any, signals: int) -> NoiseSample | None:
    """A pair is a stretch of the axis; anything longer is the noise itself."""
    if given is None:
        return None
    if method.beliefs.sigma is not None:
        raise ParameterError("noise and noise_sample do not go together; drop one")
    rows = _signals(given)[1]
    if rows.shape == (1, 2):
        return Stretch(*rows[0])
    if len(rows) not in (1, signals):
        raise DataError(f"noise_sample has {len(rows)} columns; give one, or one for each of y's {signals}")
    return Recorded(rows)


def _warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, FsmoothWarning, stacklevel=6)


def _is_pandas(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def _is_axis(index: Any) -> bool:
    return index.dtype.kind in "Mmf" or index.inferred_type in ("period", "date", "datetime")


def _by_label(values: Any, y: Any, name: str) -> Any:
    """A Series in the order of y's rows, as pandas would match them."""
    if not (_is_pandas(values) and _is_pandas(y)) or values.index.equals(y.index):
        return values
    if values.index.is_unique and y.index.isin(values.index).all():
        return values.reindex(y.index)
    if len(values) == len(y):
        _warn([f"the index of {name} does not match that of y, so they were matched by position"])
    return values


def _floats(values: Any, name: str) -> Array:
    try:
        if _is_pandas(values):
            values = (
                values.to_numpy(na_value=np.nan)
                if np.ndim(values) == 1 and values.dtype.kind in "cMm"
                else values.to_numpy(float, na_value=np.nan)
            )
        if np.asarray(values).dtype.kind in "cMm":
            raise TypeError("they are complex, or dates")
        return values.astype(float).filled(np.nan) if hasattr(values, "filled") else np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold real numbers: {error}") from error


def _signals(y: Any) -> tuple[list[Any] | None, Array]:
    """The columns' labels (None for a single series), and one row for each."""
    if _is_pandas(y) and y.ndim == 2:
        if not y.columns.is_unique:
            raise DataError("the columns of y repeat a name; rename them")
        y = y.select_dtypes("number", exclude="timedelta")
    values = _floats(y, "y")
    if values.ndim not in (1, 2) or not values.size:
        raise DataError(f"y has shape {values.shape}; give numbers in one dimension, or one series in each column")
    if values.ndim == 1:
        return None, values[None]
    return list(y.columns) if _is_pandas(y) else list(range(values.shape[1])), np.ascontiguousarray(values.T)


def _axis(x: Any) -> tuple[Array, Callable[[Array], Any]]:
    """The axis as floats, and the way back."""
    if getattr(getattr(x, "dtype", None), "kind", np.asarray(x).dtype.kind) not in "MmO":
        return _places(x)
    import pandas as pd

    index = pd.Index(x).infer_objects()
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type == "date":
        index = pd.DatetimeIndex(index)
    if index.dtype.kind not in "Mm":
        return _floats(x, "x"), np.asarray
    start = index.min()
    unit = "ns" if getattr(index, "unit", "") == "ns" and (index.asi8 % 1000)[index.notna()].any() else "us"
    seconds = ((index - start) / pd.Timedelta(1, "s")).to_numpy(float)
    return seconds, lambda offsets: (start + pd.to_timedelta(offsets, unit="s").round(unit)).rename(index.name)


def _places(x: Any) -> tuple[Array, Callable[[Array], Any]]:
    """Integers that are too large for floats count from the first."""
    whole = np.asarray(x)
    if whole.dtype.kind not in "iu" or not whole.size or (origin := whole.min()) <= 2**53:
        return _floats(x, "x"), np.asarray
    return (whole - origin).astype(float), lambda offsets: np.rint(offsets).astype(whole.dtype) + origin


def _like(y: Any, labels: list[Any] | None, rows: Array, index: Any = None, blank: bool = False) -> Any:
    """`rows` in the form of `y`. A DataFrame keeps its other columns, unless `blank` or on a new index."""
    if not _is_pandas(y):
        return rows[0] if labels is None else rows.T
    import pandas as pd

    if labels is None:
        return pd.Series(rows[0], y.index if index is None else index, name=y.name)
    if blank or index is not None:
        return pd.DataFrame(rows.T, y.index if index is None else index, labels)
    frame = y.copy()
    for label, values in zip(labels, rows):
        frame[label] = values
    return frame
