import networkx as nx
import numpy as np
import pytest

from tailtree.study.settings.models import build_model, recipe_scale


def test_the_population_fits_the_description_in_the_paper(settings):
    grids = settings({}).robustness
    trees, others = (
        {cell.model_seed: cell.model for cell in grids[name].cells().values()}
        for name in ("robustness_trees", "robustness_others")
    )
    shapes, scales = set(), []
    for seed, spec in trees.items():
        model = build_model(spec)
        graph = nx.Graph(list(model.edges))
        near = set(nx.shortest_path(graph, 1, 3))
        assert 2 in near and near < near | set(nx.shortest_path(graph, 1, 5))
        scale = recipe_scale(spec.random)
        assert all(0.5 <= law.gamma / scale <= 2 for law in model.laws)
        assert build_model(others[seed]).variogram.sum() / 90 == pytest.approx(3.6 * scale)
        shapes.add(frozenset(model.edges))
        scales.append(scale)
    assert len(shapes) >= 40 and max(scales) / min(scales) > 30


def test_more_seeds_leave_the_earlier_models_alone(settings):
    def grid(count):
        entry = {"model": {"random": {"kind": "tree", "d": 4, "seed": 7}}, "model_seeds": count}
        scenario = settings({"scenarios": {"many": entry}}).scenarios["many"]
        return [scenario.fitting(cell) for cell in scenario.cells()]

    assert grid(3)[:2] == grid(2)
    assert [cell.model.random.seed for cell in grid(3)] == [7, 8, 9]
    assert len({cell.stream for cell in grid(3)}) == 3


def test_the_stand_in_for_gamma5_needs_no_stream_that_numpy_may_change(settings, monkeypatch):
    scenarios = settings({}).scenarios
    monkeypatch.delattr(np.random, "default_rng")
    monkeypatch.delattr(np.random, "Generator")
    gamma = build_model(scenarios["gamma5"].model).variogram
    # What every earlier release drew, through `default_rng(5)` of NumPy 2.
    assert [gamma[0, 1], gamma[8, 9]] == pytest.approx(
        [7.324622013319401, 5.906843285407805], rel=1e-13
    )
