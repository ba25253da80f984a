"""Diagnostics of the margins, a panel a variable."""

import pandas as pd
from matplotlib.figure import Figure

from tailtree.plots.style import BLUE, GREY, RED, notice_figure, panel_title, small_multiples


def mean_residual_life_figure(table: pd.DataFrame) -> Figure:
    if table.empty:
        return notice_figure("Annual maxima have no threshold.")
    stations = table.groupby("station", sort=False)
    figure, panels = small_multiples(
        len(stations), "Level (dashed: the threshold)", "Mean excess with 95% band"
    )
    for ax, (name, rows) in zip(panels, stations, strict=True):
        level, mean, reach = rows["level"], rows["mean_excess"], 1.96 * rows["se"]
        ax.plot(level, mean, color=BLUE, linewidth=1)
        ax.fill_between(level, mean - reach, mean + reach, color=BLUE, alpha=0.2, linewidth=0)
        ax.axvline(rows["threshold"].iloc[0], color=RED, linestyle="--", linewidth=0.8)
        panel_title(ax, name)
    return figure


def qq_figure(table: pd.DataFrame) -> Figure:
    stations = table.groupby("station", sort=False)
    figure, panels = small_multiples(len(stations), "Fitted quantile", "Observed quantile")
    for ax, (name, rows) in zip(panels, stations, strict=True):
        ends = [rows["model"].min(), rows["model"].max()]
        ax.plot(ends, ends, color=GREY, linewidth=0.8)
        ax.plot(rows["model"], rows["observed"], ".", color=BLUE, markersize=2.5)
        panel_title(ax, name)
    return figure


def extremes_in_time_figure(table: pd.DataFrame) -> Figure:
    if table.empty:
        return notice_figure("The data have no dates, so there is no course in time.")
    stations = table.groupby("station", sort=False)
    figure, panels = small_multiples(len(stations), "Year", "The year's most extreme value")
    for ax, (name, rows) in zip(panels, stations, strict=True):
        seen, *curves = (part for _, part in rows.groupby("kind", sort=False))
        ax.plot(seen["year"], seen["level"], ".", color="black", markersize=2.5)
        for curve, colour, style in zip(curves, (BLUE, RED), ("-", "--"), strict=True):
            ax.plot(curve["year"], curve["level"], style, color=colour, linewidth=1)
        ax.locator_params("x", integer=True)
        ax.ticklabel_format(axis="x", useOffset=False)
        panel_title(ax, name)
    return figure
