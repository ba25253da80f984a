import io

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from tailtree.plots import simulation, style
from tailtree.plots.series import Names
from tailtree.study.settings.style import resolved_style

QUANTILES = {"q05": 0.1, "q25": 0.2, "median": 0.3, "q75": 0.4, "q95": 0.5}
SUMMARY = pd.DataFrame(
    {"n": 100, "noise": 2, "weights": weights, "k_lambda": 10, "family": "husler-reiss"}
    | {"estimator": estimator, "k": k, "measure": measure, **QUANTILES}
    for weights in ("lambda", "tau")
    for estimator in ("moments", "m", "wls", "a_rival")
    for k in (10, 20)
    for measure in ("d_hat", "variogram_distance")
)


def boxes():
    title = "A long title, which must break over lines in one column of a journal"
    return simulation.boxplot_figure(SUMMARY, title, Names(), side_by_side=True)


def test_a_narrow_figure_has_its_width_and_nothing_beyond_its_edges():
    (png,) = style.render(boxes, ["png"], inches=3.5, rc={"font.size": 8, "savefig.dpi": 100})
    pixels = imread(io.BytesIO(png))
    assert pixels.shape[1] == 350
    assert (pixels[:, [0, -1]] == 1).all() and (pixels[[0, -1]] == 1).all()


def test_only_the_given_settings_count():
    plain = style.render(boxes, ["svg", "pdf"])
    with matplotlib.rc_context({"font.family": "serif", "axes.grid": True}):
        assert style.render(boxes, ["svg", "pdf"]) == plain
    assert b"DejaVuSerif" in style.render(boxes, ["svg"], rc={"font.family": "serif"})[0]
    assert b"DejaVuSerif" not in plain[0]


def test_estimators_differ_without_colour():
    looks = style.looks(["rival", "moments", "m", "wls", "latent", "other"])
    assert len({look["marker"] for look in looks.values()}) == 6
    assert looks["m"] == style.looks(["m"])["m"]


def test_a_style_sheet_is_read_as_matplotlib_reads_it(tmp_path):
    path = tmp_path / "journal.mplstyle"
    path.write_text(
        '# Ours\nfont.size: 7 # points\ngrid.color: "#b0b0b0"\nfigure.figsize: 3.3, 2\n'
    )
    found = resolved_style({"rc": str(path)})
    theirs = matplotlib.rc_params_from_file(path, use_default_template=False)
    assert dict(matplotlib.RcParams(found["rc"])) == dict(theirs)
    assert np.isclose(found["width"], 3.3)


@pytest.mark.parametrize(
    ("rc", "message"),
    [({"font.sise": 8}, "did you mean 'font.size'"), ({"font.size": "x"}, "font.size")],
)
def test_a_bad_setting_is_named(rc, message):
    with pytest.raises(ValueError, match=message):
        resolved_style({"rc": rc})
