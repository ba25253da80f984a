import pytest
from matplotlib.image import imread


@pytest.mark.slow
def test_one_file_is_made_alone_and_a_style_only_redraws(study, small):
    study.configure(small)
    figures, table = study.results / "figures", "results/simulation/small/summary.tex"
    study.run("results/figures/small_fit.svg", table)
    assert [path.name for path in figures.glob("small*")] == ["small_fit.svg"]
    assert "\\label{tab:small-summary}" in (study.folder / table).read_text()

    (study.folder / "journal.mplstyle").write_text("savefig.dpi: 100\n")
    style = {"formats": ["eps"], "width": 3.5, "rc": "journal.mplstyle"}
    study.configure(small | {"style": style})
    assert "fit_batch" not in study.run("simulations")
    assert imread(figures / "small_ae.png").shape[1] == 350
    assert (figures / "small_ae.eps").exists() and not list(figures.glob("*.pdf"))

    (study.folder / table).unlink()
    assert study.planned(table) == {"one_print_scenario_small": 1}
    study.run(table)
    assert study.planned("simulations") == {}
    (study.folder / "journal.mplstyle").write_text("savefig.dpi: 120\n")
    assert set(study.planned("simulations")) == {"print_scenario_small", "simulations"}
