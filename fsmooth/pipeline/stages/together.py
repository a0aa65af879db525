"""Revise the noise models of a table, so that related series get the same decisions."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.noise.equalise import with_equal_noise
from fsmooth.engine.noise.measure import Inspection, NoiseOptions, noise_after
from fsmooth.engine.noise.model import Noise, is_noiseless
from fsmooth.engine.noise.stationary import MAX_NOISE_FRACTION
from fsmooth.engine.related.colour import ColourDecision, decide_colour, shared_correlation, unshared_sigma
from fsmooth.engine.related.correlation import Octave, are_correlated, have_same_shape, octaves_of
from fsmooth.engine.related.excursions import Coincidences, decide_spikes
from fsmooth.engine.related.panel import Panel, connected_sets
from fsmooth.engine.related.separability import decide_separability
from fsmooth.pipeline.executors import TaskRunner
from fsmooth.pipeline.stages.panels import panels_of
from fsmooth.pipeline.stages.prepare import Segment

_CLEARLY_SHARED = 0.7  # Tuned: at this fraction of the noise's standard deviation, half of its variance is shared.


class _Request(NamedTuple):
    """A segment whose noise is to be measured again, under this value of `NoiseOptions.model`."""

    segment: int
    model: str


class TableAnalysis:
    """Starts from each segment's own inspection and noise. After `decide`, `noises` holds the revised models."""

    def __init__(
        self, segments: list[Segment], measured: list[tuple[Inspection, Noise]], options: NoiseOptions, run: TaskRunner
    ) -> None:
        self._segments = segments
        self._inspections = [inspection for inspection, _ in measured]
        self._options = options
        self._run = run
        self._unshared_sigmas: dict[int, float] = {}
        """For each segment whose variation is shared, the most white noise that it can have of its own."""
        self.noises = [noise for _, noise in measured]

    def decide(self) -> list[list[int]]:
        """Return the sets of related segments, as indices. A segment that is related to none is a set of one."""
        sets = []
        colours: dict[int, ColourDecision] = {}
        for indices, panel, _ in panels_of(self._segments):
            for related, colour in self._decide_panel(indices, panel):
                sets.append(related)
                colours |= dict.fromkeys(related, colour)
        self._impose_colours(colours)
        self._keep_shared_variation()
        for related in sets:
            self._decide_separability(related)
        return sets

    def _decide_panel(self, indices: list[int], panel: Panel) -> Iterator[tuple[list[int], ColourDecision]]:
        """Settle the spikes of a panel. Yield each set of related segments, with the colour of their noise."""
        if len(indices) == 1:
            yield indices, decide_colour([self.noises[indices[0]]])
            return
        matrix = panel.matrix([with_equal_noise(samples) for samples in panel.series])
        octaves = octaves_of(matrix)
        coincidences = Coincidences.of(panel, [self._inspections[index] for index in indices])
        sets = connected_sets(are_correlated(octaves, len(indices)) | have_same_shape(matrix) | coincidences.links())
        if self._options.spikes == "auto":
            self._decide_spikes(indices, coincidences, [members for members in sets if len(members) > 1])
        for members in sets:
            colour = self._decide_colour(indices, panel, octaves, members)
            self._limit_levels(indices, panel, octaves, members, colour)
            yield [indices[member] for member in members], colour

    def _limit_levels(
        self, indices: list[int], panel: Panel, octaves: list[Octave], members: Array, colour: ColourDecision
    ) -> None:
        """Note which series can have less noise of their own than was measured.

        Shared noise is signal if slow variation is shared too, or if little else would be left of the series.
        What is shared with a series that has no noise is always signal.
        """
        noises = {member: self.noises[indices[member]] for member in members.tolist()}
        despiked = {member: noise.despiked(panel.series[member].y) for member, noise in noises.items()}
        noiseless = np.array([member for member in noises if is_noiseless(despiked[member], noises[member])], int)
        for member, noise in noises.items():
            is_mostly_noise = noise.sigma**2 > MAX_NOISE_FRACTION * despiked[member].var()
            witnesses = members if colour.is_shared or is_mostly_noise else noiseless
            limit = unshared_sigma(octaves, member, witnesses, noise.hold_length)
            if colour.is_shared or limit < _CLEARLY_SHARED * noise.sigma:
                self._unshared_sigmas[indices[member]] = limit

    def _decide_spikes(self, indices: list[int], coincidences: Coincidences, sets: list[Array]) -> None:
        inspections = [self._inspections[index] for index in indices]
        changed = []
        for members in sets:
            for member, is_spike in decide_spikes(inspections, coincidences, members).items():
                if not np.array_equal(is_spike, inspections[member].is_spike):
                    self._inspections[indices[member]] = inspections[member]._replace(is_spike=is_spike)
                    changed.append(indices[member])
        for request, noise in self._measure([_Request(index, self._options.model) for index in changed]).items():
            self.noises[request.segment] = noise

    def _decide_colour(self, indices: list[int], panel: Panel, octaves: list[Octave], members: Array) -> ColourDecision:
        """A series without noise has no vote."""
        voters = []
        correlation = 0.0
        for member in members.tolist():
            noise = self.noises[indices[member]]
            samples = panel.series[member]
            if noise.colour_evidence:
                coverage = len(samples) / panel.length
                own = shared_correlation(noise.colour_evidence, octaves, member, members, coverage)
                correlation = max(correlation, own)
            if noise.colour_evidence or not is_noiseless(noise.despiked(samples.y), noise):
                voters.append(noise)
        if not voters:
            return ColourDecision(0.0)
        return decide_colour(voters, correlation)

    def _impose_colours(self, colours: dict[int, ColourDecision]) -> None:
        """Give each segment the model that has the greater weight, and the other as its rival if that has any."""
        weights = {
            index: {"coloured": colour.weight, "uncoloured": 1 - colour.weight}
            for index, colour in colours.items()
            if self.noises[index].colour_evidence
        }
        requests = [_Request(index, model) for index in weights for model in weights[index] if weights[index][model]]
        models = {_Request(index, _model_of(self.noises[index])): self.noises[index] for index in weights}
        models |= self._measure([request for request in requests if request not in models])

        for index, of_model in weights.items():
            lighter, heavier = sorted(of_model, key=of_model.__getitem__)
            noise = models[_Request(index, heavier)]
            if noise.is_white and not self.noises[index].is_white:
                noise = replace(noise, alternatives=(self.noises[index].pooled(),))
            if of_model[lighter]:
                noise = replace(noise, rival=models[_Request(index, lighter)], rival_weight=of_model[lighter])
            self.noises[index] = noise

    def _keep_shared_variation(self) -> None:
        for index, limit in self._unshared_sigmas.items():
            noise = self.noises[index]
            if noise.ambiguity == "bursts" or noise.given or self._options.model != "auto":
                continue
            if noise.sigma > limit and not noise.quantisation_step:
                noise = noise.scaled(limit / noise.sigma)
            self.noises[index] = replace(noise, ambiguity="shared")

    def _decide_separability(self, related: list[int]) -> None:
        series = [self._segments[index].samples for index in related]
        for index, noise in zip(related, decide_separability(series, [self.noises[index] for index in related])):
            self.noises[index] = noise

    def _measure(self, requests: list[_Request]) -> dict[_Request, Noise]:
        tasks = []
        for index, model in requests:
            segment = self._segments[index]
            options = self._options._replace(model=model)
            tasks.append(partial(noise_after, self._inspections[index], segment.samples, options, segment.noise_sample))
        return dict(zip(requests, list(self._run(tasks))))


def _model_of(noise: Noise) -> str:
    return "uncoloured" if noise.is_white else "coloured"
