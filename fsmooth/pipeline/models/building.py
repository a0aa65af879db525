"""Gather the fits of a run into its model."""

import math

from fsmooth.pipeline.models.model import Model, ModelAxis, SignalModel
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.rows import SeriesKey, SeriesResult
from fsmooth.pipeline.stages.plan import Plan


def axis_of(reader: Reader) -> ModelAxis:
    is_seconds = reader.date_format or reader.rate
    origin = reader.origin
    return ModelAxis(
        column=reader.axis_name,
        dates=reader.date_format,
        zone=reader.zone_name,
        unit="s" if is_seconds else reader.unit.name if reader.unit else None,
        unit_seconds=reader.unit_seconds,
        origin=int(origin) if origin == int(origin) else float(origin),
        groups=reader.group_columns,
    )


def signal_model(plan: Plan, key: SeriesKey, name: str, group: str | None, result: SeriesResult) -> SignalModel:
    summary = result.summarise() if result.summarise else None
    stored = [source() for source in result.pieces]
    low = min((each.bounds[0] for each in stored), default=-math.inf)
    high = max((each.bounds[1] for each in stored), default=math.inf)
    return SignalModel(
        name=name,
        group=group,
        samples=sum(each.sample_count for each in stored),
        step=summary.step if summary else 1.0,
        scale="log" if result.is_logarithmic else "linear",
        noise=summary.noise if summary else None,
        min=low if math.isfinite(low) else None,
        max=high if math.isfinite(high) else None,
        wrap=plan.wraps[key.signal],
        pieces=sorted((each.piece for each in stored), key=lambda piece: piece.start),
    )


def model_of(plan: Plan, reader: Reader, series: dict[SeriesKey, SeriesResult]) -> Model:
    signals = [
        signal_model(plan, key, reader.names[key.signal], reader.group_name(key.group), series[key])
        for key in sorted(series)
    ]
    return Model(plan.method.name, axis_of(reader), signals)
