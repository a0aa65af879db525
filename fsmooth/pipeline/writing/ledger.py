"""Keep the accounts of a run, block by block, and turn them into its report."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fsmooth.pipeline.frame import Key, Smoothed
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.reading.feed import Feed
from fsmooth.report import document
from fsmooth.report.charts import MOST_SERIES, Chart, signal_panels, sound_panels
from fsmooth.report.document import Account
from fsmooth.report.metrics import Tally


class Ledger:
    def __init__(self, job: Job, feed: Feed) -> None:
        self._job, self._feed = job, feed
        self._accounts: dict[Key, Account] = {}
        self._warnings: list[str] = []

    def measure(self, smoothed: Smoothed) -> Callable[[], None]:
        """A `Task`: sum up these rows."""
        tallies, repairs = {}, self._job.method.only_repairs
        for code, rows in smoothed.frame.by_group() if self._job.assess else ():
            part = smoothed.frame[rows]
            order = (
                slice(None)
                if part.x is None or (part.x[1:] >= part.x[:-1]).all()
                else np.argsort(part.x, kind="stable")
            )
            for signal, y in enumerate(part.signals):
                reference = None if part.reference is None else part.reference[signal][order]
                if reference is not None and (wrap := self._feed.wraps[signal]):
                    reference = wrap.nearest(reference, y[order])
                tallies[signal, code] = Tally.of(y[order], smoothed.layers[signal][0][rows][order], reference, repairs)
        notes = {key: (outcome.note, outcome.warnings) for key, outcome in smoothed.outcomes.items()}

        def enter() -> None:
            for key, tally in tallies.items():
                self._account(key).tally += tally
            for key, (note, warnings) in notes.items():
                account = self._account(key)
                account.notes += [note] if note else []
                self._warnings += [
                    f"{_title(account)}: {warning}" for warning in (*warnings, *(note.warnings if note else ()))
                ]

        return enter

    def _account(self, key: Key) -> Account:
        if key not in self._accounts:
            self._accounts[key] = Account(
                self._feed.names[key[0]], self._feed.group_name(key[1]), self._feed.selectors[key[0]]
            )
        return self._accounts[key]

    def report(self, warnings: Sequence[str], keeps_form: bool, in_blocks: bool) -> dict[str, Any]:
        job, feed = self._job, self._feed
        accounts = [account for _, account in sorted(self._accounts.items())]
        notes = [note for account in accounts for note in account.notes]
        axis = {
            "column": feed.axis_name,
            "step": max(notes, key=lambda note: note.count).step if notes else None,
            "uniform": all(note.uniform for note in notes),
            "dates": feed.dates,
        }
        if any(note.logarithmic for note in notes):
            axis["scale"] = "log"
        empty = [
            f"{_title(account)}: there are no values, so it was left as it is"
            for account in accounts
            if not account.notes
        ]
        signals = [account.entry(job.method, job.arguments(), in_blocks) for account in accounts] if job.assess else []
        return document.build(
            job.input,
            feed.found,
            axis,
            signals,
            [*feed.cautions(keeps_form), *self._warnings, *empty, *warnings],
            feed.columns,
        )

    def chart(self, smoothed: Smoothed) -> Chart:
        feed, groups = self._feed, dict(smoothed.frame.by_group())
        chart: Chart = []

        def rank(key: Key) -> float:
            y, smooth = (own[groups[key[1]]] for own in (smoothed.frame.signals[key[0]], smoothed.layers[key[0]][0]))
            return -(Tally.of(y, smooth, None, False).removed_share or 0)

        keys = list(smoothed.outcomes)
        for signal, code in keys if len(keys) <= MOST_SERIES else sorted(keys, key=rank)[:MOST_SERIES]:
            part, own = smoothed.frame[groups[code]], [layer[groups[code]] for layer in smoothed.layers[signal]]
            layers = {"input": part.signals[signal], "result": smoothed.shown(signal, 0)[groups[code]]}
            layers["residual"] = part.signals[signal] - own[0]
            if part.reference is not None:
                layers["reference"] = part.reference[signal]
            if self._job.request.confidence and not self._job.request.derivative:
                layers |= {"lower": own[-2], "upper": own[-1]}
            x, note = part.axis(feed.rate) + float(feed.origin), smoothed.outcomes[signal, code].note
            label = feed.axis_name or ("seconds" if feed.rate else "sample")
            title = f"{_title(self._account((signal, code)))}: {self._job.method.name}"
            if len(keys) > MOST_SERIES and not chart:
                title += f" (the {MOST_SERIES} of {len(keys)} series that changed most)"
            if feed.audio and feed.rate and len(part) >= 256:
                chart.append(sound_panels(title, feed.rate, layers["input"], layers["result"]))
                continue
            chart.append(signal_panels(title, label, bool(feed.dates), x, layers, bool(note and note.logarithmic)))
        if len(keys) > MOST_SERIES:
            self._warnings.append(
                f"the plot shows the {MOST_SERIES} of {len(keys)} series that changed most; choose others with -c"
            )
        return chart


def _title(account: Account) -> str:
    return account.name if account.group is None else f"{account.name} [{account.group}]"
