"""Return levels, and joint return periods."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from tailtree.plots import style
from tailtree.plots.panels import Panel, Scale, censored_marks, panel_figure, with_key
from tailtree.plots.style import BLUE, GREY, RED, WIDTH, text

_FEW = 10  # A smaller count is written beside its dot.
_LONGEST_SHOWN = 10_000  # The longest return period that is shown, in years.


def return_level_figure(table: pd.DataFrame, season: str) -> Figure:
    """Draw a return level plot for each station, with its observed peaks and confidence band.

    The dashed line is the predictive level, which allows for the parameters' uncertainty. `season`
    names the part of the year that is counted, or is "" for the whole year.
    """
    label = (
        f"Return period in years, counting {text(season)}" if season else "Return period in years"
    )
    panels = []
    for name, rows in table.groupby("station", sort=False):
        model, observed = (rows[rows["kind"] == kind] for kind in ("model", "observed"))
        scale = Scale.for_peaks(observed["level"])
        panel = Panel([name], x=Scale(log=True), y=scale)
        panels.append(panel)
        panel.line(model["years"], model["level"])
        panel.peaks(observed["years"], observed["level"], censored_marks(observed), "black")
        low, high = scale.limits()  # The band can be huge, so it may widen these only a little.
        panel.line(model["years"], model["predictive"], RED, linestyle="--")
        padding = (0.2 if scale.log else 0.6) * (high - low)
        lowest, highest = scale.place([model["lower"].min(), model["upper"].max()])
        scale.low = scale.value(min(low, max(low - padding, lowest)))
        scale.high = scale.value(max(high, min(high + padding, highest)))
        panel.band(model["years"], model["lower"], model["upper"])
    return panel_figure(panels, with_key(label, table), "Level (predictive: dashed)")


def joint_period_figure(table: pd.DataFrame, season: str) -> Figure:
    """Plot curves of equal joint return period over the observations, for each pair of variables.

    Solid curves are for both variables exceeding their levels, and dashed curves for either.
    `season` names the part of the year that is counted, or is "" for the whole year.
    """
    pairs = table.groupby(["a", "b"], sort=False)
    natural = WIDTH if len(pairs) > 1 else 4.2
    figure, grid = style.grid(len(pairs), len(pairs), 2.6, least=2, natural=natural)
    for ax, ((a, b), rows) in zip(grid, pairs, strict=True):
        observed = rows[rows["kind"] == "observed"]
        ax.plot(
            observed["x"], observed["y"], ".", color=GREY, markersize=2, alpha=0.6, label="Observed"
        )
        curves = rows[rows["kind"] != "observed"]
        both = curves[curves["kind"] == "both"]
        for (kind, years), curve in curves.groupby(["kind", "years"]):
            rarest = years == curves["years"].max()
            label = f"{kind.capitalize()}, {years:g} years"
            ax.plot(
                curve["x"],
                curve["y"],
                "-" if kind == "both" else "--",
                color=RED if rarest else BLUE,
                lw=1.8 if rarest else 0.9,
                label=label,
            )
        shown = pd.concat([observed, both])
        for key, set_limits in (("x", ax.set_xlim), ("y", ax.set_ylim)):
            low, high = shown[key].min(), shown[key].max()
            room = 0.15 * (high - low)
            set_limits(
                max(low - room, rows[key].min() - room / 5),
                min(high + room, rows[key].max() + room / 5),
            )
        ax.set(xlabel=text(a), ylabel=text(b))
        ax.locator_params(nbins=4)
    heading = f"Counting {text(season)}" if season else ""
    style.legend(figure, *grid[0].get_legend_handles_labels(), heading)
    return figure


def station_count_figure(table: pd.DataFrame, basis: str) -> Figure:
    """Plot the return period of at least m variables exceeding their 10-year levels together.

    The model's curve is compared with the observed frequencies, and a point that rests on few
    observations shows their number. `basis` names what one observation is, such as "day".
    """
    figure, (ax,) = style.grid(1, 1, 3.3, natural=4.6)
    model, observed = (table[table["kind"] == kind] for kind in ("model", "observed"))
    ax.plot(model["years"], model["at_least"], ".-", color=BLUE, lw=1.1, ms=3, label="Model")
    ax.plot(
        observed["years"],
        observed["at_least"],
        "o",
        color="black",
        markersize=3.5,
        label="Observed",
    )
    for m, _, years, times in observed[observed["rows"] < _FEW].itertuples(index=False):
        ax.annotate(
            f"{times:g}", (years, m), (-5, 2), textcoords="offset points", size="small", ha="right"
        )
    ax.set(
        xscale="log",
        xlabel="Return period in years",
        ylabel=f"Variables past their 10-year level\nin one {basis}, at least",
    )
    if len(table) and table["years"].max() > _LONGEST_SHOWN:
        ax.set_xlim(table["years"].min() / 2, _LONGEST_SHOWN)
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 3), numticks=20))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda years, _: f"{years:g}"))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(loc="upper left")
    return figure
