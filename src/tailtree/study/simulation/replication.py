"""The main loop of a simulation: truth → sample → tree → estimate → measures.

Built-in estimators and those of a plugin both go through it, and fill the same columns. They run in
separate jobs, so that an edit to a plugin leaves the built-in fits alone.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from tailtree.models.families.built_in import HuslerReiss
from tailtree.study.parts.calling import Stopwatch
from tailtree.study.parts.estimators import estimator_part
from tailtree.study.parts.plugins import described
from tailtree.study.parts.registry import PARTS, Batched
from tailtree.study.parts.requests import Request, Use
from tailtree.study.settings.bundles import Bundle
from tailtree.study.settings.scenarios import NO_ESTIMATOR, NONE, Fitting, PluginFitting
from tailtree.study.simulation.batch_jobs import run_batch, stack, write_batches
from tailtree.study.simulation.draws import Draw
from tailtree.study.simulation.journal import Journal, journal_for
from tailtree.study.simulation.outcomes import Failure, ManyFits, Outcome, Rows, read_result
from tailtree.study.simulation.requests import built_in_requests, plugin_requests
from tailtree.study.simulation.samples import Sampler


def write_fits(
    settings: Fitting | Bundle, scenario: str, fits: str, trees: str, timings: str | None = None
) -> None:
    """Simulate a batch of replications, learn their trees and run the built-in estimators.

    `fits`, `trees` and `timings` are the CSV files to write, and their names give the range of
    replications, as in fits_1-100.csv. `settings` describe one grid cell, or a bundle of cells.
    """

    def tables_of(cell: Fitting, path: str) -> list[pd.DataFrame]:
        """Simulate one grid cell's batch, and return its tables of fits, trees and timings."""
        with journal_for(path, cell.shared_by_all_fits()) as journal:
            results = run_batch(Experiment(cell, journal=journal).run, scenario, path)
        return [
            stack(result.fits for result in results),
            stack(result.trees for result in results),
            stack(result.tree_times + result.fit_times for result in results),
        ]

    write_batches(tables_of, settings, [fits, trees, timings] if timings else [fits, trees])


def write_own_fits(
    settings: PluginFitting | Bundle, scenario: str, path: str, timings: str | None = None
) -> None:
    """Simulate a batch of replications, run a plugin's estimator on each, and write its measures.

    The name of the CSV file `path` gives the range of replications, as in fits_1-100.csv. The run
    times go to `timings`. `settings` describe one grid cell, or a bundle of cells.
    """

    def tables_of(fitting: PluginFitting, path: str) -> list[pd.DataFrame]:
        """Simulate one grid cell's batch, and return the plugin's tables of fits and timings."""
        cell, measures = fitting.cell, fitting.measures
        with journal_for(path, [cell.shared_by_all_fits(), measures]) as journal:
            experiment = Experiment(cell, plugin_requests(cell), measures, journal)
            results = run_batch(lambda n: experiment.fit(experiment.draw(n)), scenario, path)
        return [stack(fits for fits, _ in results), stack(times for _, times in results)]

    write_batches(tables_of, settings, [path, timings] if timings else [path])


class Replication(NamedTuple):
    """The rows that one replication adds to the tables of fits, trees and timings."""

    fits: Rows
    trees: Rows
    fit_times: Rows
    tree_times: Rows


class _Estimate(NamedTuple):
    """The outcome of one requested fit, in the form that the journal saves."""

    values: dict[str, Any]  # the columns that measure the fit
    seconds: float | None  # None if it failed
    failure: str = ""  # the reason for a failure, or empty


class Experiment:
    """The simulation of one grid cell: it draws samples, learns trees and makes fits."""

    def __init__(
        self,
        settings: Fitting,
        requests: Sequence[Request] | None = None,
        measures: Sequence[Use] = (),
        journal: Journal | None = None,
    ) -> None:
        """Set up the simulation of one grid cell (a true model, a sample size and a noise).

        `requests` are the fits to make of each sample, by default the built-in ones in `settings`.
        `measures` are the plugins' measures to apply, and `journal` caches results across runs.
        """
        self.settings, self.measures, self.journal = settings, measures, journal
        self.requests = built_in_requests(settings) if requests is None else requests
        self.sampler = Sampler(settings)

    def __call__(self, replication: int) -> tuple[Rows, Rows]:
        """Simulate one replication, and return (rows of its fits, rows of its learned trees)."""
        return self.run(replication)[:2]

    def run(self, replication: int) -> Replication:
        """Draw one replication's sample, learn trees and make fits, and return their rows."""
        draw = self.draw(replication)
        trees, tree_times = self._learn_trees(draw)
        fits, fit_times = self.fit(draw)
        return Replication(fits, trees, fit_times, tree_times)

    def draw(self, replication: int) -> Draw:
        """Return the `Draw` of a replication, which generates its sample and ranks on first use."""
        settings = self.settings
        return Draw(self.sampler, replication, settings.ties, settings.learners, self.journal)

    def fit(self, draw: Draw) -> tuple[Rows, Rows]:
        """Make each requested fit to the sample; return (rows of measures, rows of timings)."""
        cell = draw.labels()
        fits, times = [], []
        for request, estimate in zip(self.requests, self._estimates(draw), strict=True):
            labels = cell | request.labels()
            fits.append(labels | estimate.values | self._failure_column(estimate.failure))
            if request.use != NO_ESTIMATOR:
                times.append(labels | {"seconds": estimate.seconds})
        return fits, times

    def _learn_trees(self, draw: Draw) -> tuple[Rows, Rows]:
        """Learn a tree from the sample for each tree learner (`weights`) and each k_λ.

        Return (rows with each tree's errors against the true tree, rows with its learning time).
        """
        settings = self.settings
        sizes: list[int] = []  # the values of k_λ
        for rule in settings.k_lambda:
            sizes += settings.k if rule == "k" else [rule]
        wanted = [(weights, size) for weights in settings.weights for size in sizes]
        wanted += [("lambda", size) for size in settings.tree_k_lambda]
        # The τ tree goes first. Other trees break ties by τ, and would be charged its time.
        if "tau" in settings.weights:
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

    def _estimates(self, draw: Draw) -> Iterator[_Estimate]:
        """Yield the outcome of each requested fit to the sample, in the order of the requests.

        Consecutive requests are fitted together if their estimator has a batched (vectorised) form,
        and otherwise singly. A request fails without a fit if its tree could not be learned.
        """

        def form_of(request: Request) -> Batched | Failure | None:
            """Return the estimator's batched form or None, or a Failure if the tree is missing."""
            part = estimator_part(request.use.name)
            reason = ""
            if part.takes_a_tree:
                reason = self._failure_to_learn(draw, request.weights, request.k_lambda)
            return Failure(reason) if reason else part.batched

        for form, group in groupby(self.requests, form_of):
            if isinstance(form, Failure):
                yield from (self._estimate_from(draw, request, form, None) for request in group)
            elif form is None:
                yield from self._one_at_a_time(draw, list(group))
            else:
                yield from self._in_batches(draw, form, list(group))

    def _in_batches(self, draw: Draw, batched: Batched, requests: list[Request]) -> list[_Estimate]:
        """Fit the requests in groups with the vectorised estimator `batched`, keeping their order.

        All Hüsler–Reiss requests form one group, and other families form a group for each k. The
        last bits of a fit depend on what is fitted with it, so the cache holds whole groups. A new
        k thus repeats the Hüsler–Reiss fits, which cost less than drawing the sample.
        """
        batches: dict[Any, list[int]] = {}  # the positions in `requests` of each group's members
        for place, request in enumerate(requests):
            key = None if request.family == HuslerReiss.name else (request.family, request.k)
            batches.setdefault(key, []).append(place)
        estimates = {}
        for places in batches.values():
            members = [requests[place] for place in places]
            work = [members, self.settings.learners]
            results = draw.remembered(work, partial(self._fit_together, draw, batched, members))
            for place, result in zip(places, results, strict=True):
                estimates[place] = _Estimate(*result)
        return [estimates[place] for place in range(len(requests))]

    def _fit_together(
        self, draw: Draw, batched: Batched, requests: list[Request]
    ) -> list[_Estimate]:
        """Make all requested fits in one call of `batched`, and return their measures and times.

        The fits share their work. So each estimator and family is charged the shared time plus its
        particular time, and that sum is divided equally among its fits.
        """
        trees = [draw.tree(request.weights, request.k_lambda).pairs for request in requests]
        stopwatch = Stopwatch()
        stacks = list(batched(draw.ranks, self.settings.tuning, requests, trees, stopwatch))
        spent = stopwatch.seconds
        seconds_per_fit = {}
        for (label, family), count in Counter((r.use.label, r.family) for r in requests).items():
            shared = draw.stopwatch.seconds["ranks"] + spent[None] + spent[family]
            seconds_per_fit[label, family] = (shared + spent[label, family]) / count
        rows: Rows = []
        for fits in stacks:
            rows += ManyFits(fits).rows(draw, requests[len(rows)])
        return [
            _Estimate(row, seconds_per_fit[request.use.label, request.family])
            for request, row in zip(requests, rows, strict=True)
        ]

    def _one_at_a_time(self, draw: Draw, requests: list[Request]) -> Iterator[_Estimate]:
        """Yield the outcome of each request by calling its estimator, unless the cache has it.

        Requests share one call if they differ only in settings that the estimator does not take.
        """
        calls: dict[tuple[Any, ...], tuple[Outcome, float | None]] = {}

        def estimate(request: Request) -> _Estimate:
            """Measure the requested fit, and call its estimator only if no equal call was made."""
            key = (request.use.label, *estimator_part(request.use.name).inputs_of(request))
            if key not in calls:
                calls[key] = self._timed_outcome(draw, request)
            return self._estimate_from(draw, request, *calls[key])

        def is_valid(result: list[Any]) -> bool:
            return self._may_reuse(_Estimate(*result).failure)

        for request in requests:
            work = self._inputs_of_row(draw, request)
            yield _Estimate(*draw.remembered(work, partial(estimate, request), is_valid))

    def _inputs_of_row(self, draw: Draw, request: Request) -> list[Any]:
        """Return the cache key of a fit's row: all that its estimator or measures depend on."""
        estimator = estimator_part(request.use.name)
        parts = [estimator, *(PARTS["measure"][use.name] for use in self.measures)]
        learner = draw.learner(request.weights) if estimator.takes_a_tree else None
        return [request.use, learner, request.k_lambda, *(p.inputs_of(request) for p in parts)]

    def _estimate_from(
        self, draw: Draw, request: Request, outcome: Outcome, seconds: float | None
    ) -> _Estimate:
        """Measure an estimator's outcome, and package the values with its time and any failure."""
        failure = outcome.reason if isinstance(outcome, Failure) else ""
        return _Estimate(outcome.row(draw, request, self.measures), seconds, failure)

    def _timed_outcome(self, draw: Draw, request: Request) -> tuple[Outcome, float | None]:
        """Call the requested estimator on the sample, and return (outcome, seconds).

        With the setting `failures: count`, a plugin that raises an error or returns None gives
        (Failure, None). Otherwise the error stops the run.
        """
        part = estimator_part(request.use.name)
        tree = draw.tree(request.weights, request.k_lambda) if part.takes_a_tree else None
        try:
            result, seconds = draw.call(part, request, tuning=lambda: self.settings.tuning)
        except Exception as error:
            return self._failure_or_raise(error, part.is_from_a_plugin), None
        if result is None and self.settings.failures == "count":
            return Failure(f"{part} returned None"), None
        return read_result(result, part, draw, tree, self.measures), seconds

    def _failure_to_learn(self, draw: Draw, weights: str, k_lambda: int) -> str:
        """Return the error message if a plugin's tree learner fails on this sample, or else "".

        `weights` is the learner's label, and a built-in learner always gives "". The error is
        raised instead unless the config says `failures: count`.
        """
        if not any(use.label == weights for use in self.settings.learners):
            return ""

        def reason() -> str:
            """Try to learn the tree, and return the error message, or "" on success."""
            try:
                draw.tree(weights, k_lambda)
            except Exception as error:
                return self._failure_or_raise(error, is_from_a_plugin=True).reason
            return ""

        work = ["failure to learn", draw.learner(weights), k_lambda]
        return draw.remembered(work, reason, self._may_reuse)

    def _may_reuse(self, failure: str) -> bool:
        """Return whether a cached result with this failure message ("" for none) may be reused.

        A cached failure is reused only if failures are counted. Otherwise the fit must run again,
        so that its error stops the run.
        """
        return not failure or self.settings.failures == "count"

    def _failure_or_raise(self, error: Exception, is_from_a_plugin: bool) -> Failure:
        """Return a plugin's error as a `Failure` if the config counts failures, and else raise it.

        An error from built-in code is always raised.
        """
        if not is_from_a_plugin:
            raise error
        if self.settings.failures == "stop":
            error.add_note("To count such samples and go on, set failures: count.")
            raise error
        return Failure(" ".join(described(error).split()))

    def _failure_column(self, failure: str) -> dict[str, str]:
        """Return a row's column with the failure message, or no column if failures stop the run."""
        return {} if self.settings.failures == "stop" else {"failure": failure}
