import re

from tailtree.study import targets
from tailtree.study.report.print_jobs import print_jobs


def names(paths, folder):
    return [path.removeprefix(f"results/{folder}/") for path in paths if f"/{folder}/" in path]


def test_the_files_of_a_scenario_follow_its_keys(settings):
    plain = {"model": {"psi": [0.5, 0.5, 0.5]}}
    rich = {"model": {"random": {"kind": "tree", "d": 4, "seed": 1}}, "model_seeds": 2}
    rich |= {"baseline": "m", "tree_k_lambda": [0.2], "sets": [[1, 2]]}
    study = settings({"scenarios": {"plain": plain, "rich": rich}, "style": {"formats": ["svg"]}})
    few, many = (targets.scenario_files(study, study.scenarios[name]) for name in ("plain", "rich"))
    assert names(few, "figures") == ["plain_fit.svg", "plain_fit.png"]
    assert set(names(many, "simulation/rich")) - set(names(few, "simulation/plain")) == {
        *("summary_by_model.csv", "tree_errors_by_model.csv", "paired.csv"),
        *("paired.tex", "tree_errors.tex"),
    }
    assert names(many, "figures")[::2] == ["rich_fit.svg", "rich_ae.svg", "rich_tree_errors.svg"]


def test_batches_cover_each_cell_and_reuse_what_exists(settings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = tmp_path / "results/simulation/psi4/batches/n500_noise-2/fits_1-2.csv"
    done.parent.mkdir(parents=True)
    done.touch()
    grid = {"n": [500, 1000], "replications": 5, "sets": []}
    study = settings({"batch_size": 4, "scenarios": {"psi4": grid}})
    files = targets.scenario_batches(study, study.scenarios["psi4"])
    assert names(files["fits"], "simulation/psi4/batches") == [
        *(f"n500_noise-2/fits_{batch}.csv" for batch in ("1-2", "3-4", "5-5")),
        *(f"n1000_noise-2/fits_{batch}.csv" for batch in ("1-4", "5-5")),
    ]
    assert len(files["trees"]) == 5 and files["truth"] == files["measures"] == []


def test_the_files_of_a_case_study_follow_its_keys(settings):
    study = settings({})
    danube, river, bootstrap = (
        targets.case_files(study, study.case_studies[name])
        for name in ("danube", "example_river", "danube_bootstrap")
    )
    assert names(danube, "tables") == ["table2.csv", "table2.tex", "table3.csv", "table3.tex"]
    assert "results/danube/return_levels.csv" not in danube  # the paper's margins give no periods
    assert "results/example_river/return_levels.csv" in river and not names(river, "tables")
    assert names(bootstrap, "figures") == [
        f"danube_bootstrap_edge_frequencies.{kind}" for kind in ("pdf", "png")
    ]


def test_all_files_are_those_of_the_parts_that_run(settings):
    assert targets.all_files(settings({}).only(["table1"])) == [
        *("results/comparison.csv", "results/trees/table1.csv"),
        *("results/tables/table1.csv", "results/tables/table1.tex"),
        *("results/figures/figure1.pdf", "results/figures/figure1.png"),
    ]


def test_each_figure_and_document_has_one_print_job_and_a_caption(settings, pytestconfig):
    study = settings({})
    jobs = print_jobs(study).values()
    for path in targets.all_files(study):
        if not path.endswith(".csv"):
            (job,) = [job for job in jobs if path in job.outputs]
            is_single = re.fullmatch(job.single_files, path.removeprefix("results/"))
            assert bool(is_single) != path.endswith(".html")
            if path.endswith(".png"):
                assert (pytestconfig.rootpath / f"workflow/report/{job.caption(path)}.rst").exists()


def test_a_large_grid_gets_an_overview_and_its_details_on_request(settings):
    sizes = {"n": list(range(1000, 1013))}
    asked = {"extends": "psi4", "figures": {"mine": ["d_hat"]}}
    study = settings({"scenarios": {"psi4": sizes, "asked": asked}})
    files = targets.scenario_files(study, study.scenarios["psi4"])
    assert names(files, "figures") == ["psi4_overview.pdf", "psi4_overview.png"]
    assert [path for path in files if ".tex" in path] == [
        "results/simulation/psi4/summary_long.tex"
    ]
    assert targets.scenario_figure_names(study.scenarios["asked"]) == ["asked_overview", "mine"]
    pattern = print_jobs(study)["print_scenario_psi4"].single_files
    for path in ("figures/figure4.pdf", "figures/psi4_fit.svg", "simulation/psi4/summary.tex"):
        assert re.fullmatch(pattern, path)
