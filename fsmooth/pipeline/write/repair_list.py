"""The table of `--repairs`: one row for each run of samples that was changed for one reason."""

from dataclasses import dataclass
from typing import IO

import numpy as np

from fsmooth.arrays import true_runs
from fsmooth.engine.repair.damage import Kind
from fsmooth.formats import arrow
from fsmooth.pipeline.models.building import axis_of
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.rows import SeriesKey, SmoothedRows
from fsmooth.pipeline.tools.evaluate import axis_cells
from fsmooth.pipeline.tools.small_tables import write_columns
from fsmooth.units import printable


@dataclass
class _Run:
    kind: Kind
    start: float
    end: float
    samples: int
    next_row: int


class RepairList:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._runs: dict[SeriesKey, list[_Run]] = {}
        self._rows_seen: dict[int, int] = {}

    def add(self, smoothed: SmoothedRows) -> None:
        """Take the next rows. A run may go on from those before."""
        for code, indices in smoothed.rows.by_group().items():
            rows = smoothed.rows[indices]
            seen = self._rows_seen.get(code, 0)
            self._rows_seen[code] = seen + len(rows)
            x = (seen + np.arange(len(rows))) / (self._reader.rate or 1) if rows.x is None else rows.x
            order = np.argsort(x, kind="stable")
            for signal, outputs in enumerate(smoothed.outputs):
                assert outputs.damage is not None
                is_changed = np.abs(outputs.value[indices] - rows.signals[signal]) > 0
                kinds = np.where(is_changed, outputs.damage[indices], 0)[order]
                runs = self._runs.setdefault(SeriesKey(signal, code), [])
                found = [(*span, kind) for kind in Kind for span in zip(*true_runs(kinds == kind))]
                for start, stop, kind in sorted(found):
                    if not (runs and runs[-1].kind == kind and runs[-1].next_row == seen + start):
                        runs.append(_Run(kind, x[order[start]], 0, 0, 0))
                    runs[-1].end = x[order[stop - 1]]
                    runs[-1].samples += stop - start
                    runs[-1].next_row = seen + stop

    def write(self, stream: IO[bytes], format_: str | None) -> None:
        reader = self._reader
        keys = [key for key in sorted(self._runs) for _ in self._runs[key]]
        runs = [run for key in sorted(self._runs) for run in self._runs[key]]
        axis = axis_of(reader)
        is_typed = format_ == "parquet"
        columns = {
            "signal": arrow.texts([printable(reader.names[key.signal]) for key in keys]),
            "start": axis_cells(axis, np.array([run.start for run in runs], float), is_typed),
            "end": axis_cells(axis, np.array([run.end for run in runs], float), is_typed),
            "samples": arrow.from_numpy(np.array([run.samples for run in runs], np.int64)),
            "kind": arrow.texts([run.kind.name.lower() for run in runs]),
        }
        if reader.group_columns:
            columns["group"] = arrow.texts([printable(reader.group_name(key.group) or "") for key in keys])
        write_columns(stream, columns, format_)
