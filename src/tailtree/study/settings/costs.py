"""What a scenario costs in time, memory and disk space.

The formulas are fitted to runs on one core of a 2.6 GHz Xeon, with n up to a million and d up to
1000, and are right to about a factor of two. They cannot know what a plugin costs.
"""

from typing import NamedTuple

from tailtree.study.settings.scenarios import NONE, Scenario

GROUPS_IN_MEMORY = 16  # rows of the summary whose replications `collect` holds at one time
_LIBRARY_MEGABYTES = 200  # the memory that any job takes for its imports
_MODEL_BYTES = 50  # for each of the d² pairs: the variogram, its factor, λ and their copies
_BUILT_IN_NUMBERS = 4  # `collect` holds three measures and the row's group for each fit


class CellCost(NamedTuple):
    """The cost of one replication of a cell."""

    sample_seconds: float
    fit_seconds: float  # for the built-in trees and estimators, including drawing the sample
    truth_seconds: float  # for the true probabilities, including drawing the sample
    rows: int  # of replications.csv
    working_bytes: float  # of memory, while it runs
    stored_bytes: float  # in its batch files

    def job_megabytes(self, replications: int) -> int:
        """Estimate the peak memory in MB of a job that runs this many replications.

        It adds the imports, one replication's working memory, and all result rows, which the job
        holds in several forms while it writes them.
        """
        row_bytes = replications * (4 * self.stored_bytes + 2000 * self.rows)
        return _LIBRARY_MEGABYTES + round((self.working_bytes + row_bytes) / 1e6)


def cell_cost(scenario: Scenario, name: str) -> CellCost:
    """Estimate the time, memory and disk space for one replication of the named grid cell.

    The cost follows from the sample size n, the dimension d, and the number of fits of each kind.
    The coefficients were fitted to timed runs, and are right to about a factor of two.
    """
    cell = scenario.cells()[name]
    n, d = cell.n, cell.variant.d
    targets = len(scenario.ae_targets)
    k_combinations = max(len(scenario.k), 1) * len(scenario.k_lambda)
    fits_per_method = k_combinations * len(scenario.weights)
    edge_fits = 0
    if "observed" in scenario.structure and "max-stable" in scenario.dependence:
        edge_fits = fits_per_method * len(scenario.estimators) * len(scenario.families)
    other_families = set(scenario.families) - {"husler-reiss", NONE}
    slow_share = len(other_families) / len(scenario.families)
    latent_fits = fits_per_method if "latent" in scenario.structure else 0
    other_fits = fits_per_method * len(set(scenario.dependence) - {"max-stable"})

    sample_seconds = 1e-3 + 2.5e-8 * n * d**2
    kendall_seconds = 1.5e-9 * n ** (4 / 3) * d**2
    estimator_seconds = edge_fits * (1e-4 + 2e-5 * d + 2e-7 * d**2 + slow_share * 1.5e-3 * d)
    estimator_seconds += (latent_fits * 1.5e-3 + other_fits * 3e-3) * d * (1 + d / 100)
    cubature_seconds = 0 if cell.noise == "none" else 0.01 * targets
    rows = edge_fits + latent_fits + other_fits + fits_per_method * len(scenario.own_estimators)
    return CellCost(
        sample_seconds=sample_seconds,
        fit_seconds=sample_seconds + kendall_seconds + estimator_seconds,
        truth_seconds=sample_seconds + cubature_seconds if targets else 0,
        rows=rows,
        working_bytes=40 * n * d + (_MODEL_BYTES + 21 * edge_fits) * d**2,
        stored_bytes=rows * (170 + 45 * d + 15 * targets),
    )


def model_megabytes(d: int) -> int:
    """Estimate the memory in MB of a process that holds a model with d nodes."""
    return _LIBRARY_MEGABYTES + round(_MODEL_BYTES * d**2 / 1e6)


def collect_megabytes(scenario: Scenario) -> int:
    """Estimate the peak memory in MB of the jobs that summarise a scenario's replications.

    They hold all replications of a few methods at a time. Paired comparisons with a baseline hold
    those of all methods in one grid cell.
    """
    rows = cell_cost(scenario, next(iter(scenario.cells()))).rows
    methods_held = (
        rows if scenario.baseline else min(rows * len(scenario.cells()), GROUPS_IN_MEMORY)
    )
    numbers_per_fit = _BUILT_IN_NUMBERS + len(scenario.ae_targets) + len(scenario.measures)
    samples = scenario.replications * (scenario.model_seeds or 1)
    copies = 10  # of one method's numbers, while their statistics are computed
    return _LIBRARY_MEGABYTES + round(8 * numbers_per_fit * samples * (methods_held + copies) / 1e6)


def time_words(seconds: float) -> str:
    """Format a duration for a message, rounded to a fitting unit, as in "45 s" or "3 hours"."""
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 1 else f"{seconds:.1g} s"
