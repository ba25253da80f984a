import numpy as np
import pandas as pd
import pytest

from tailtree.study.paper.design import K, departures, in_papers_cell
from tailtree.study.paper.monte_carlo import Replications, judged, standard_error
from tailtree.study.paper.section5_simulations import compare_simulations

BEATS = "Section 5.2: WLS beats the M-estimator in D̂"


def fits(rng, count, lead, ks=K, n=1000):
    """Two estimators that share most of their error on a sample; WLS is lower by `lead`."""
    shared = rng.normal(0.15, 0.03, count)
    about = {"n": n, "noise": 2, "weights": "lambda", "k_lambda": n // 10, "family": "husler-reiss"}
    return pd.concat(
        pd.DataFrame(
            {"replication": np.arange(count) + 1, **about, "estimator": name, "k": k}
            | {"d_hat": shared - gain + rng.normal(0, 0.005, count)}
        )
        for name, gain in (("m", 0), ("wls", lead))
        for k in ks
    )


def cell(table):
    return Replications("psi4", table, table[:0])


def difference(rng, lead):
    own = cell(fits(rng, 100, lead, ks=(50, 100)))
    return (own.medians("d_hat") - own.medians("d_hat", "wls"))[:, 0]


def test_the_paired_error_is_the_spread_of_the_difference_and_chance_seldom_decides():
    rng = np.random.default_rng(0)
    found = [difference(rng, 0) for _ in range(150)]
    errors = np.array([standard_error(d) for d in found])
    assert 0.9 < errors.mean() / np.std([d[0] for d in found]) < 1.4
    unpaired = 2**0.5 * 1.2533 * 0.03 / 10
    assert errors.mean() < unpaired / 2
    assert np.mean([judged([d], "", 100).decisive for d in found]) <= 0.06


@pytest.mark.parametrize(
    ("count", "lead", "verdict"),
    [
        (300, 0.02, "reproduced"),
        (300, -0.02, "differs"),
        (300, 0, "inconclusive"),
        (8, 0.05, "inconclusive"),
    ],
)
def test_a_claim_is_judged_by_its_error(ledger, count, lead, verdict):
    compare_simulations(ledger, {"psi4": cell(fits(np.random.default_rng(1), count, lead))})
    assert ledger.table().set_index("item")["verdict"][BEATS] == verdict


def test_a_larger_grid_is_judged_on_the_papers_cell(settings, ledger, tmp_path):
    scenario = settings({"scenarios": {"psi4": {"n": [500, 1000], "k": [*K, 250]}}}).scenarios[
        "psi4"
    ]
    rng = np.random.default_rng(2)
    parts = [fits(rng, 300, -0.02, n=500), fits(rng, 300, 0.02), fits(rng, 300, -0.02, ks=[250])]
    table = pd.concat(parts)
    table.to_csv(tmp_path / "replications.csv")
    table[:0].to_csv(tmp_path / "trees.csv")
    compare_simulations(ledger, {"psi4": in_papers_cell(scenario, tmp_path)})
    assert not departures(scenario)
    assert ledger.table().set_index("item")["verdict"][BEATS] == "reproduced"


def test_another_design_is_named_and_reproduces_nothing(settings, ledger):
    change = {"n": [500], "replications": 100, "k": [50, 100], "model": {"psi": [0.5] * 5}}
    assert departures(settings({"scenarios": {"psi4": change}}).scenarios["psi4"]) == [
        "n = 500, not 1000",
        "another model than Ψ₄",
        "100 replications, not 300",
        "no k = 75, 125, 150, 175, 200",
    ]
    own = cell(fits(np.random.default_rng(3), 100, 0.05))
    compare_simulations(ledger, {"psi4": own}, other_designs=["psi4"])
    row = ledger.table().set_index("item").loc[BEATS]
    assert (row["ours"], row["verdict"]) == ("holds", "inconclusive")
