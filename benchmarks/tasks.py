"""The pieces of work: their inputs, how tailtree does them, and how a result's error is found."""

import json
import sys
import time
import warnings
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

import tailtree as tt
from benchmarks import peers
from tailtree.models.max_stable.husler_reiss import variogram_of
from tailtree.study.settings.resolve import load_settings
from tailtree.study.simulation.replication import Experiment
from tailtree.study.snakemake.job import peak_megabytes

ROOT = Path(__file__).parents[1]
TRUTH = json.loads((ROOT / "tests/fixtures/values.json").read_text())["true_probability"]["cases"][
    0
]


@dataclass(frozen=True)
class Task:
    name: str
    title: str
    given: Callable[[], Any]  # the input, made outside the timing
    ours: Callable[[Any], Any]
    error: Callable[[list[float]], float]
    peers: dict[str, Any] = field(default_factory=dict)  # a function, or a task of peer.R
    environment: dict[str, str] = field(default_factory=dict)


def experiment() -> Experiment:
    user = {"scenarios": {"gamma4": {"estimators": ["m", "wls"], "tree_k_lambda": []}}}
    schema = ROOT / "workflow/schemas/config.schema.yaml"
    scenario = load_settings(ROOT / "config/config.yaml", user, schema).scenarios["gamma4"]
    return Experiment(scenario.fitting("n1000_noise-2"))


def replication(study: Experiment) -> list[float]:
    """Ours also draws the sample and finds D̂ and both probabilities; the peers skip those."""
    return [row["variogram_bias"] for row in study(1)[0]]


def replication_input() -> np.ndarray:
    return experiment().sampler.draw(1)


def replication_error(result: list[float]) -> float:
    """Against plain SciPy, in the sum of the fitted variogram. Peers return that sum itself."""
    expected = np.array(peers.replication(replication_input()))
    found = np.array(result)
    if found.max() < 10:
        found = (found + 1) * variogram_of(experiment().sampler.model).sum()
    return float(np.abs(found / expected - 1).max())


def chain(d: int, gamma: float = 1.0) -> np.ndarray:
    return gamma * np.abs(np.arange(d)[:, None] - np.arange(d))


def chain_error(d: int, result: list[float]) -> float:
    """ℓ(1, ..., 1) of a Hüsler–Reiss chain is exact by Spitzer's identity."""
    terms, exact = 2 * special.ndtr(np.sqrt(np.arange(1, d)) / 2), np.ones(d)
    for n in range(1, d):
        exact[n] = terms[:n] @ exact[:n][::-1] / n
    return abs(result[0] / exact[-1] - 1)


def chain_stdf(d: int) -> list[float]:
    edges = {(i, i + 1): tt.families.HuslerReiss(1.0) for i in range(d - 1)}
    return [tt.TreeModel(edges).stdf(np.ones(d))]


def extremal_coefficient(sample: Any) -> list[float]:
    """Of neighbouring columns, averaged: a check on a sampler."""
    inverse = 1 / np.asarray(sample)
    return [float(1 / np.minimum(inverse[:, 1:], inverse[:, :-1]).mean())]


def markov_chain(n: int, d: int) -> np.ndarray:
    """Rows whose tail is a max-linear chain with λ = 0.7 on each edge; cheap at any size."""
    rng, data = np.random.default_rng(0), np.empty((n, d))
    last = 1 / rng.standard_exponential(n)
    for j in range(d):
        last = data[:, j] = np.maximum(0.7 * last, 0.3 / rng.standard_exponential(n))
    return data


def fitted(weights: str, data: np.ndarray) -> list[float]:
    return [abs(a - b) for a, b in tt.fit(data, weights=weights).model.edges]


def sampling_task(n: int, d: int, others: bool = True) -> Task:
    peer = {"R": "sample", "clayton": lambda g: extremal_coefficient(peers.clayton_sample(g, n))}
    return Task(
        f"sample-{n}-{d}",
        f"{n:,} Hüsler–Reiss samples, d = {d}",
        partial(chain, d, 3.0),
        lambda gamma: extremal_coefficient(tt.HuslerReiss(gamma).sample(n, rng=0)),
        lambda result: abs(result[0] / (2 * special.ndtr(3**0.5 / 2)) - 1),
        peer if others else {},
    )


def stdf_task(d: int, others: dict[str, Any]) -> Task:
    title = f"ℓ of a Hüsler–Reiss tree, d = {d:,}"
    given = partial(chain, d) if others else lambda: None
    return Task(f"stdf-{d}", title, given, lambda _: chain_stdf(d), partial(chain_error, d), others)


def full_stdf_task(d: int) -> Task:
    """The full model is not told that its variogram is a chain's, whose ℓ is known exactly."""
    return Task(
        f"full-stdf-{d}",
        f"ℓ of a full Hüsler–Reiss law to 1e-4, d = {d}",
        partial(chain, d),
        lambda gamma: [tt.HuslerReiss(gamma).stdf(np.ones(d))],
        partial(chain_error, d),
        {"R, mvtnorm": "full_stdf"},
    )


def fit_task(weights: str, n: int, d: int, others: bool = False) -> Task:
    return Task(
        f"fit-{weights}-{n}-{d}",
        f"`tt.fit`, {weights} weights, n = {n:,}, d = {d:,}",
        partial(markov_chain, n, d),
        partial(fitted, weights),
        lambda steps: float(np.mean(np.array(steps) != 1)),
        {"SciPy": partial(peers.fit, weights)} if others else {},
    )


def small_fit_task() -> Task:
    """At the paper's size. The peer finds nothing but the 45 values of τ."""

    def taus(data: np.ndarray) -> list[float]:
        for x, y in combinations(data.T, 2):
            stats.kendalltau(x, y)
        return [1.0]  # it learns no tree, so it has no error

    return replace(fit_task("tau", 1000, 10), peers={"SciPy, τ alone": taus})


def pairwise_task() -> Task:
    def staggered() -> np.ndarray:
        data = markov_chain(18_000, 100)
        return np.where(np.arange(18_000)[:, None] < 100 * np.arange(100), np.nan, data)

    def work(data: np.ndarray) -> list[float]:
        return [abs(a - b) for a, b in tt.fit(data, incomplete="pairwise").model.edges]

    title = "`tt.fit`, pairwise, n = 18,000, d = 100"
    return replace(
        fit_task("lambda", 0, 0), name="pairwise", title=title, given=staggered, ours=work
    )


def tau_task(unit: float) -> Task:
    """The error is against SciPy's τ-b, which pcaPP gives; ours is rescaled to that."""

    def given() -> np.ndarray:
        data = np.log(markov_chain(10_000, 100))
        return (data / unit).round() if unit else data

    def ours(data: np.ndarray) -> np.ndarray:
        tied = np.array([(c * (c - 1)).sum() for c in (np.unique_counts(x).counts for x in data.T)])
        untied = 1 - tied / (len(data) * (len(data) - 1))
        return (tt.kendall_tau(data).to_numpy()[0] / np.sqrt(untied[0] * untied))[1:]

    def error(result: list[float]) -> float:
        first, *others = given().T
        return float(
            np.abs(np.array([stats.kendalltau(first, x)[0] for x in others]) - result).max()
        )

    title = "Kendall's τ, n = 10,000, d = 100"
    if unit:
        title += f", rounded to {unit}"
    return Task(f"kendall-{unit}", title, given, ours, error, {"R, pcaPP": "tau"})


def without_avx512(task: Task) -> Task:
    switch = {"NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR"}
    title = f"{task.title}, without NumPy's AVX-512"
    return replace(task, name=f"{task.name}-plain", title=title, environment=switch)


def latent_task(d: int) -> Task:
    def work(data: np.ndarray) -> list[float]:
        return [len(tt.fit(data, structure="latent").model.latent)]

    title = f"`tt.fit`, hidden nodes, n = 10,000, d = {d}"
    return Task(
        f"latent-{d}", title, partial(markov_chain, 10_000, d), work, lambda found: found[0]
    )


def student_tree(d: int) -> tt.StudentTree:
    rng = np.random.default_rng(0)
    return tt.StudentTree(
        {(int(rng.integers(i)), i): rng.uniform(0.6, 0.9) for i in range(1, d)}, 5
    )


def student_task(d: int) -> Task:
    """The error is the mean one of the correlations."""

    def work(data: Any) -> list[float]:
        fit = tt.fit(data, dependence="student")
        return [np.abs(fit.model.correlation - student_tree(d).correlation).mean()]

    title = f"`tt.fit`, Student tree, n = 10,000, d = {d}"
    return Task(
        f"student-{d}", title, lambda: student_tree(d).sample(10_000, rng=0), work, lambda x: x[0]
    )


def student_all_task() -> Task:
    """The error is against the same question with the nodes reversed, which has another root."""
    levels = dict.fromkeys(range(50), 1 / 300)

    def error(result: list[float]) -> float:
        model = tt.StudentTree(student_tree(50).edges, 5, nodes=range(49, -1, -1))
        return abs(result[0] / model.exceedance_probability(levels, how="all") - 1)

    return Task(
        "student-all",
        "“All” of 50 variables on a Student tree",
        partial(student_tree, 50),
        lambda model: [model.exceedance_probability(levels, how="all")],
        error,
    )


def interval_task(d: int, dependence: str) -> Task:
    """The error is against the same question with the nodes reversed, which has other draws."""
    levels = dict.fromkeys(range(d), "10y")

    def fitted(step: int = 1) -> tt.Analysis:
        law = student_tree(d)
        if dependence == "max-stable":
            edges = {
                edge: tt.families.HuslerReiss(2 * (1 - rho)) for edge, rho in law.edges.items()
            }
            law = tt.TreeModel(edges)
        rows = np.log(law.sample(500, rng=0)).iloc[:, ::step]
        rows.index = pd.date_range("1981-01-01", periods=len(rows), freq="MS")
        return tt.analyse(rows, dependence=dependence, tree=list(law.edges))

    def work(fit: tt.Analysis) -> list[float]:
        fresh = replace(fit, model=fit.model.with_parameters({}))  # it has no answer in store
        return [fresh.probability(levels, how="all").probability]

    return Task(
        f"all-{d}-{dependence}",
        f"“All” of {d} 10-year levels with its intervals, {dependence}",
        fitted,
        work,
        lambda result: abs(result[0] / work(fitted(-1))[0] - 1),
    )


def predictive_task(title: str, index: pd.Index, **options: Any) -> Task:
    """The error is that of the way from a probability to its level and back."""

    def fitted() -> tt.Analysis:
        table = pd.DataFrame(np.random.default_rng(0).gumbel(size=(len(index), 2)), index)
        return tt.analyse(table, **options)

    def work(fit: tt.Analysis) -> list[float]:
        fresh = replace(fit, margin_of={0: deepcopy(fit.margin_of[0])})  # it has no curve in store
        margin = fresh.predictive().margin_of[0]
        return [margin.probability(float(margin.level(1e-3)))]

    name = f"predictive-{len(index)}{'-trend' if options else ''}"
    return Task(name, f"A predictive margin, {title}", fitted, work, lambda p: abs(p[0] * 1e3 - 1))


TASKS = [
    Task(
        "replication",
        "One replication without its truth",
        replication_input,
        replication,
        replication_error,
        {"R": "replication", "SciPy": peers.replication},
    ),
    Task(
        "truth",
        "One true probability",
        lambda: np.vstack([TRUTH["parameter"], TRUTH["u"]]),
        lambda given: [tt.study.true_probability(tt.HuslerReiss(given[:3]), given[3])],
        lambda result: abs(result[0] / TRUTH["probability"] - 1),
        {"R, printed integral": "printed", "R, complement": "complement", "SciPy": peers.truth},
    ),
    sampling_task(1000, 10),
    sampling_task(1000, 100),
    sampling_task(10_000, 10, others=False),
    stdf_task(31, {"R": "stdf", "SciPy": peers.stdf}),
    full_stdf_task(10),
    full_stdf_task(31),
    stdf_task(1000, {}),
    stdf_task(10_000, {}),
    fit_task("lambda", 1000, 10),
    small_fit_task(),
    pairwise_task(),
    fit_task("lambda", 10_000, 100),
    fit_task("tau", 10_000, 100, others=True),
    fit_task("lambda", 100_000, 1000, others=True),
    *map(tau_task, (0, 0.01, 0.5)),
    *(without_avx512(tau_task(unit)) for unit in (0, 0.01)),
    latent_task(100),
    latent_task(500),
    student_task(100),
    student_task(500),
    student_all_task(),
    predictive_task("100 maxima", pd.Index(range(1921, 2021), name="year")),
    predictive_task("50 years of days", pd.date_range("1971", "2020-12-31")),
    predictive_task("the same with a trend", pd.date_range("1971", "2020-12-31"), trend="time"),
    *(interval_task(d, kind) for kind in ("max-stable", "student") for d in (12, 31)),
]


def write_input(task: Task, path: Path) -> None:
    np.savetxt(path, task.given(), delimiter=",")


def main(name: str, who: str) -> None:
    """Print [median seconds, peak megabytes, *result]. Repeats for 3 s; thrice, or for 30 s."""
    warnings.simplefilter("ignore", tt.DataWarning)  # the chain is max-linear, so it fits poorly
    task = next(task for task in TASKS if task.name == name)
    work = task.ours if who == "tailtree" else task.peers[who]
    given = experiment() if work is replication else task.given()
    times: list[float] = []
    while sum(times) < (30 if len(times) < 3 else 3):
        start = time.perf_counter()
        result = work(given)
        times.append(time.perf_counter() - start)
    print(json.dumps([np.median(times), peak_megabytes() or np.nan, *map(float, result)]))


if __name__ == "__main__":
    main(*sys.argv[1:])
