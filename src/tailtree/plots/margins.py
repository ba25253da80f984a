"""Diagnostic plots of the margins, with one panel per variable."""

import pandas as pd
from matplotlib.figure import Figure

from tailtree.plots.panels import Panel, Scale, censored_marks, panel_figure, with_key
from tailtree.plots.style import BLUE, GREY, RED, notice_figure


def mean_residual_life_figure(table: pd.DataFrame) -> Figure:
    """Plot each station's mean excess against the level, with a 95% band and its threshold."""
    if table.empty:
        return notice_figure("Annual maxima have no threshold.")
    panels = []
    for name, rows in table.groupby("station", sort=False):
        panel = Panel([name])
        panels.append(panel)
        level, mean = rows["level"], rows["mean_excess"]
        half_width = 1.96 * rows["se"]
        panel.line(level, mean)
        panel.band(level, mean - half_width, mean + half_width)
        panel.rule(rows["threshold"].iloc[0], RED, "--")
    return panel_figure(panels, "Level (dashed: the threshold)", "Mean excess with 95% band")


def qq_figure(table: pd.DataFrame) -> Figure:
    """Draw a QQ plot for each station, of the observed extremes against the fitted quantiles."""
    panels = []
    for name, rows in table.groupby("station", sort=False):
        x, y = (Scale.for_peaks(rows["observed"]) for _ in range(2))
        panel = Panel([name], x=x, y=y)
        panels.append(panel)
        ends = [rows["model"].min(), rows["model"].max()]
        panel.line(ends, ends, GREY, linewidth=0.8)
        panel.peaks(rows["model"], rows["observed"], censored_marks(rows), BLUE)
    return panel_figure(panels, with_key("Fitted quantile", table), "Observed quantile")


def extremes_in_time_figure(table: pd.DataFrame) -> Figure:
    """Plot each station's most extreme value per year, with two fitted return levels over time.

    The table's first `kind` of rows holds the observations, and its other two kinds the levels.
    """
    if table.empty:
        return notice_figure("The data have no dates, so there is no course in time.")
    panels = []
    for name, rows in table.groupby("station", sort=False):
        observed, *curves = (part for _, part in rows.groupby("kind", sort=False))
        panel = Panel([name], x=Scale(whole=True), y=Scale.for_peaks(observed["level"]))
        panels.append(panel)
        panel.dots(observed["year"], observed["level"])
        for curve, colour, style in zip(curves, (BLUE, RED), ("-", "--"), strict=True):
            panel.line(curve["year"], curve["level"], colour, linestyle=style)
    return panel_figure(panels, "Year", "The year's most extreme value")
