from tailtree.study.settings import planning


def test_batches_reuse_what_is_there(tmp_path):
    assert planning.plan_batches(tmp_path, 250, 100) == ["1-100", "101-200", "201-250"]
    for name in ("fits_1-100", "fits_101-150", "fits_170-170"):
        (tmp_path / f"{name}.csv").touch()
    expected = ["1-100", "101-150", "151-169", "170-170", "171-200", "201-220"]
    assert planning.plan_batches(tmp_path, 220, 100) == expected
    assert planning.plan_batches(tmp_path, 120, 7) == ["1-100", "101-150"]


def test_resources_grow_with_the_grid(settings):
    scenario = settings({"scenarios": {"gamma4": {"n": [1000, 10**6]}}}).scenarios["gamma4"]
    small, large = (planning.batch_resources(scenario, c, "1-100") for c in scenario.cells())
    assert all(large[key] > 2 * small[key] for key in ("mem_mb", "runtime"))
