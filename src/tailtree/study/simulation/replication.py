"""The one loop of a simulation: truth → sample → tree → estimate → measures.

Built-in estimators and those of a plugin both go through it, and fill the same columns. They run in
separate jobs, so that an edit to a plugin leaves the built-in fits alone.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from tailtree.io.output import write_csv
from tailtree.study.parts.estimators import estimator_part
from tailtree.study.parts.plugins import described
from tailtree.study.parts.registry import Batched
from tailtree.study.parts.requests import Request, Use
from tailtree.study.settings.scenarios import Failures, Fitting, OwnFitting
from tailtree.study.simulation.draws import Draw
from tailtree.study.simulation.outcomes import Failure, ManyFits, Outcome, Rows, one_fit
from tailtree.study.simulation.requests import built_in_requests, plugin_requests
from tailtree.study.simulation.samples import Sampler, run_batch, stack


def write_fits(settings: Fitting, scenario: str, fits: str, trees: str) -> None:
    """Run the built-in estimators on the replications that the files are named for."""
    results = run_batch(Experiment(settings), scenario, fits)
    write_csv(stack(rows for rows, _ in results), fits)
    write_csv(stack(rows for _, rows in results), trees)


def write_own_fits(settings: OwnFitting, scenario: str, path: str) -> None:
    """Run and measure a plugin's estimator on the replications that the file is named for."""
    cell = settings.cell
    experiment = Experiment(cell, plugin_requests(cell), settings.measures, settings.failures)
    write_csv(stack(rows for rows, _ in run_batch(experiment, scenario, path)), path)


class Experiment:
    """One cell of a scenario. Calling it runs a replication."""

    def __init__(
        self,
        settings: Fitting,
        requests: Sequence[Request] | None = None,
        measures: Sequence[Use] = (),
        failures: Failures = "stop",
    ) -> None:
        self.settings, self.measures, self.failures = settings, measures, failures
        self.requests = built_in_requests(settings) if requests is None else requests
        self.sampler = Sampler(settings)

    def __call__(self, replication: int) -> tuple[Rows, Rows]:
        """Return a row for each fit, and a row for each tree."""
        draw = Draw(self.sampler, replication, self.settings.ties)
        cell, rows = draw.labels(), []
        for requests, outcome in self._estimates(draw):
            measured = outcome.rows(draw, requests, self.measures)
            for request, values in zip(requests, measured, strict=True):
                rows.append(cell | request.labels() | values)
                if self.failures == "count":
                    rows[-1]["failure"] = outcome.reason if isinstance(outcome, Failure) else ""
        return rows, self._tree_rows(draw)

    def _tree_rows(self, draw: Draw) -> Rows:
        settings = self.settings
        sizes = [k if rule == "k" else rule for rule in settings.k_lambda for k in settings.k]
        trees = [(weights, size) for weights in settings.weights for size in sizes]
        trees += [("lambda", size) for size in settings.tree_k_lambda]
        return [
            draw.labels()
            | {"weights": weights, "k_lambda": size}
            | draw.tree_columns(draw.tree(weights, size))
            for weights, size in dict.fromkeys(trees)
        ]

    def _estimates(self, draw: Draw) -> Iterator[tuple[Sequence[Request], Outcome]]:
        """Use a part's batched form if it has one, and otherwise call it once for each fit."""
        by_form = groupby(self.requests, lambda request: estimator_part(request.use.name).batched)
        for batched, requests in by_form:
            if batched:
                yield from self._in_batches(draw, batched, list(requests))
            else:
                yield from self._one_at_a_time(draw, list(requests))

    def _in_batches(
        self, draw: Draw, batched: Batched, requests: list[Request]
    ) -> Iterator[tuple[Sequence[Request], Outcome]]:
        trees = [draw.tree(request.weights, request.k_lambda).pairs for request in requests]
        start = 0
        for fits in batched(draw.ranks, self.settings.tuning, requests, trees):
            yield requests[start : start + len(fits)], ManyFits(fits)
            start += len(fits)

    def _one_at_a_time(
        self, draw: Draw, requests: list[Request]
    ) -> Iterator[tuple[Sequence[Request], Outcome]]:
        """Requests that differ only in what the part does not ask for share one call."""
        made: dict[tuple[Any, ...], Outcome] = {}
        for request in requests:
            key = (request.use.label, *estimator_part(request.use.name).inputs_of(request))
            if key not in made:
                made[key] = self._outcome(draw, request)
            yield [request], made[key]

    def _outcome(self, draw: Draw, request: Request) -> Outcome:
        part = estimator_part(request.use.name)
        tree = draw.tree(request.weights, request.k_lambda) if "tree" in part.asks else None
        try:
            result = draw.call(part, request.use.arguments, request, tuning=self.settings.tuning)
        except Exception as error:
            if self.failures == "count":
                return Failure(" ".join(described(error).split()))
            if part.own:
                error.add_note("To count such samples and go on, set failures: count.")
            raise
        if result is None and self.failures == "count":
            return Failure(f"{part} returned None")
        return one_fit(result, part, draw.truth.nodes, tree)
