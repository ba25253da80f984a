"""The one loop of a simulation: truth → sample → tree → estimate → measures.

Built-in estimators and those of a plugin both go through it, and fill the same columns. They run in
separate jobs, so that an edit to a plugin leaves the built-in fits alone.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from tailtree.io.output import write_csv
from tailtree.study.parts.calling import Stopwatch
from tailtree.study.parts.estimators import estimator_part
from tailtree.study.parts.plugins import described
from tailtree.study.parts.registry import Batched
from tailtree.study.parts.requests import Request, Use
from tailtree.study.settings.scenarios import NO_ESTIMATOR, NONE, Fitting, OwnFitting
from tailtree.study.simulation.draws import Draw
from tailtree.study.simulation.outcomes import Failure, ManyFits, Outcome, Rows, one_result
from tailtree.study.simulation.requests import built_in_requests, plugin_requests
from tailtree.study.simulation.samples import Sampler, run_batch, stack


def write_fits(
    settings: Fitting, scenario: str, fits: str, trees: str, timings: str | None = None
) -> None:
    """Learn the trees and run our estimators, for the replications that the files are named for."""
    results = run_batch(Experiment(settings).run, scenario, fits)
    write_csv(stack(result.fits for result in results), fits)
    write_csv(stack(result.trees for result in results), trees)
    if timings:
        write_csv(stack(result.tree_times + result.fit_times for result in results), timings)


def write_own_fits(
    settings: OwnFitting, scenario: str, path: str, timings: str | None = None
) -> None:
    """Run and measure a plugin's estimator on the replications that the file is named for."""
    experiment = Experiment(settings.cell, plugin_requests(settings.cell), settings.measures)
    results = run_batch(experiment.run, scenario, path)
    write_csv(stack(result.fits for result in results), path)
    if timings:
        write_csv(stack(result.fit_times for result in results), timings)


class Replication(NamedTuple):
    fits: Rows
    trees: Rows
    fit_times: Rows
    tree_times: Rows


class _Estimated(NamedTuple):
    requests: Sequence[Request]
    outcome: Outcome
    seconds: Sequence[float | None]  # for each request; None if it failed


class Experiment:
    """One cell of a scenario."""

    def __init__(
        self,
        settings: Fitting,
        requests: Sequence[Request] | None = None,
        measures: Sequence[Use] = (),
    ) -> None:
        self.settings, self.measures = settings, measures
        self.requests = built_in_requests(settings) if requests is None else requests
        self.sampler = Sampler(settings)

    def __call__(self, replication: int) -> tuple[Rows, Rows]:
        """Return a row for each fit, and a row for each tree."""
        return self.run(replication)[:2]

    def run(self, replication: int) -> Replication:
        draw = Draw(self.sampler, replication, self.settings.ties, self.settings.learners)
        draw.sample  # noqa: B018  (drawn now, so that no estimator is blamed if it fails)
        trees, tree_times = self._learn_trees(draw)
        cell, fits, fit_times = draw.labels(), [], []
        for requests, outcome, times in self._estimates(draw):
            measured = outcome.rows(draw, requests, self.measures)
            for request, values, seconds in zip(requests, measured, times, strict=True):
                labels = cell | request.labels()
                fits.append(labels | values | self._failure_column(outcome))
                if request.use != NO_ESTIMATOR:
                    fit_times.append(labels | {"seconds": seconds})
        return Replication(fits, trees, fit_times, tree_times)

    def _learn_trees(self, draw: Draw) -> tuple[Rows, Rows]:
        """Return a row for each tree, and a row for the time that it took."""
        settings = self.settings
        sizes = [k for rule in settings.k_lambda for k in (settings.k if rule == "k" else [rule])]
        wanted = [(weights, size) for weights in settings.weights for size in sizes]
        wanted += [("lambda", size) for size in settings.tree_k_lambda]
        if "tau" in settings.weights:  # other trees break ties by τ, and would pay for it
            draw.tree("tau", sizes[0])
        rows, times = [], []
        for weights, size in dict.fromkeys(wanted):
            failure = self._failure_to_learn(draw, weights, size)
            tree, seconds = (None, None) if failure else draw.timed_tree(weights, size)
            labels = draw.labels() | {"weights": weights, "k_lambda": size}
            rows.append(labels | draw.tree_columns(tree) | self._failure_column(failure))
            times.append(
                labels | {"family": NONE, "estimator": NONE, "k": None, "seconds": seconds}
            )
        return rows, times

    def _estimates(self, draw: Draw) -> Iterator[_Estimated]:
        """Use a part's batched form if it has one, and otherwise call it once for each fit."""

        def form_of(request: Request) -> Batched | Failure | None:
            part = estimator_part(request.use.name)
            if part.takes_a_tree:
                failure = self._failure_to_learn(draw, request.weights, request.k_lambda)
                return failure or part.batched
            return part.batched

        for form, group in groupby(self.requests, form_of):
            if isinstance(form, Failure):
                yield from (_Estimated([request], form, [None]) for request in group)
            elif form is None:
                yield from self._one_at_a_time(draw, list(group))
            else:
                yield from self._in_batches(draw, form, list(group))

    def _in_batches(
        self, draw: Draw, batched: Batched, requests: list[Request]
    ) -> Iterator[_Estimated]:
        """An estimator's fits share their work, so each gets an equal part of its time."""
        trees = [draw.tree(request.weights, request.k_lambda).pairs for request in requests]
        stopwatch = Stopwatch()
        stacks = list(batched(draw.ranks, self.settings.tuning, requests, trees, stopwatch))
        spent, shares = stopwatch.seconds, {}
        for (label, family), count in Counter((r.use.label, r.family) for r in requests).items():
            shared = draw.stopwatch.seconds["ranks"] + spent[None] + spent[family]
            shares[label, family] = (shared + spent[label, family]) / count
        start = 0
        for fits in stacks:
            members = requests[start : start + len(fits)]
            seconds = [shares[request.use.label, request.family] for request in members]
            yield _Estimated(members, ManyFits(fits), seconds)
            start += len(fits)

    def _one_at_a_time(self, draw: Draw, requests: list[Request]) -> Iterator[_Estimated]:
        """Requests that differ only in what the part does not ask for share one call."""
        made: dict[tuple[Any, ...], tuple[Outcome, float | None]] = {}
        for request in requests:
            key = (request.use.label, *estimator_part(request.use.name).inputs_of(request))
            if key not in made:
                made[key] = self._timed_outcome(draw, request)
            outcome, seconds = made[key]
            yield _Estimated([request], outcome, [seconds])

    def _timed_outcome(self, draw: Draw, request: Request) -> tuple[Outcome, float | None]:
        part = estimator_part(request.use.name)
        tree = draw.tree(request.weights, request.k_lambda) if part.takes_a_tree else None
        try:
            result, seconds = draw.call(part, request, tuning=lambda: self.settings.tuning)
        except Exception as error:
            return self._counted(error, part.own), None
        if result is None and self.settings.failures == "count":
            return Failure(f"{part} returned None"), None
        return one_result(result, part, draw, tree, self.measures), seconds

    def _failure_to_learn(self, draw: Draw, weights: str, k_lambda: int) -> Failure | None:
        if not any(use.label == weights for use in self.settings.learners):
            return None
        try:
            draw.tree(weights, k_lambda)
        except Exception as error:
            return self._counted(error, is_a_plugins=True)
        return None

    def _counted(self, error: Exception, is_a_plugins: bool) -> Failure:
        """Record a plugin's error if the config says so, and otherwise raise it."""
        if not is_a_plugins:
            raise error
        if self.settings.failures == "stop":
            error.add_note("To count such samples and go on, set failures: count.")
            raise error
        return Failure(" ".join(described(error).split()))

    def _failure_column(self, outcome: Outcome | None) -> dict[str, str]:
        if self.settings.failures == "stop":
            return {}
        return {"failure": outcome.reason if isinstance(outcome, Failure) else ""}
