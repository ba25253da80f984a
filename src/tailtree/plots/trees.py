"""Drawings of trees."""

from collections.abc import Collection, Iterable, Mapping
from itertools import pairwise
from textwrap import fill
from typing import Any, Protocol

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tailtree._common import Edge, Node, name_order
from tailtree.models.on_tree import OnTree
from tailtree.plots import style
from tailtree.plots.style import BLUE, GREY, RED, WIDTH, axes, text

Positions = Mapping[Any, Any]

_HIDDEN = {"fc": "white", "ec": GREY, "ls": ":", "lw": 0.9}
MOST_LABELS = 40  # A figure with more edges has no room to label them.


class _HasModel(Protocol):
    @property
    def model(self) -> OnTree:
        """The tree model of a fit."""


def tree(
    model: _HasModel | OnTree | Iterable[Edge],
    *,
    positions: Positions | None = None,
    labels: Mapping[Any, str] | None = None,
    highlight: Iterable[Edge] = (),
    latent: Iterable[Node] = (),
    nodes: Iterable[Node] = (),
    ax: Axes | None = None,
) -> Axes:
    """Draw a tree. Hidden nodes are white, with a dotted outline.

    Parameters
    ----------
    model : Fit, TreeModel, StudentTree or iterable of pairs
        The tree, or its edges.
    positions : mapping, optional
        The point (x, y) of each node. By default the tree is laid out automatically.
    labels : mapping, optional
        Text for each edge.
    highlight : iterable of pairs, optional
        Edges to draw dashed.
    latent : iterable, optional
        Hidden nodes, in addition to the model's.
    nodes : iterable, optional
        Nodes that are on no edge, if only edges are given.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = tree([("a", "b"), ("b", "c")], labels={("a", "b"): "0.6"})
    """
    ax = axes(ax)
    drawn: Any = getattr(model, "model", model)
    edges = list(getattr(drawn, "edges", drawn))
    graph = nx.Graph(edges)
    hidden = {*latent, *getattr(drawn, "latent", ())}
    graph.add_nodes_from(getattr(drawn, "nodes", nodes))
    if positions is None:
        positions = _layout(graph)
    positions = _with_hidden(graph, positions, hidden)
    marked = set(map(frozenset, highlight))
    is_highlighted = [frozenset(edge) in marked for edge in edges]
    ax.add_collection(
        LineCollection(
            [[positions[a], positions[b]] for a, b in edges],
            colors=[RED if flag else BLUE for flag in is_highlighted],
            linestyles=["--" if flag else "-" for flag in is_highlighted],
            linewidths=1.4,
        )
    )
    is_small = len(graph) <= 15
    size = style.font_scale() * (style.FONT_SIZE if is_small else 6)
    centred: dict[str, Any] = {"ha": "center", "va": "center"}
    for (a, b), label in (labels or {}).items():
        x, y = np.mean([positions[a], positions[b]], axis=0)
        white = {"fc": "white", "ec": "none", "pad": 1}
        ax.text(x, y, label, fontsize=size - 1, color=GREY, bbox=white, **centred)
    if len(graph) <= 150:
        short = all(len(str(node)) <= 2 for node in graph)
        circle_pad = 0.3 if is_small else 0.12
        shape = f"circle,pad={circle_pad}" if short else "round,pad=0.25"
        box = {"boxstyle": shape, "fc": "#E3F1FA", "ec": BLUE, "lw": 0.6}
        for node in graph:
            x, y = positions[node]
            ax.text(
                x,
                y,
                text(fill(str(node), 12, max_lines=4, placeholder="…")),
                fontsize=size,
                bbox=box | _HIDDEN if node in hidden else box,
                **centred,
            )
    ax.update_datalim([positions[node] for node in graph])  # This includes nodes on no edge.
    ax.margins(0.08)
    ax.autoscale_view()
    ax.set_axis_off()
    return ax


def _with_hidden(graph: nx.Graph, positions: Positions, hidden: set[Node]) -> Positions:
    """Return `positions` with each unplaced hidden node put at the mean of its neighbours.

    Hidden nodes may be each other's neighbours, so the averaging is repeated.
    """
    free = [node for node in graph if node in hidden and node not in positions]
    places = dict(positions) | dict.fromkeys(free, np.mean(list(positions.values()), axis=0))
    for _ in range(50):
        for node in free:
            places[node] = np.mean([places[other] for other in graph[node]], axis=0)
    return places


def _layout(graph: nx.Graph) -> Positions:
    """Return a position (x, y) for each node of a tree or forest.

    A large tree is laid out in layers around its centre. A smaller tree gets the Kamada–Kawai
    layout, rotated so that its longest direction is horizontal.
    """
    if not nx.is_connected(graph):  # Lay the components out in a row, as if joined end to end.
        parts = [sorted(part, key=name_order) for part in nx.connected_components(graph)]
        graph = graph.copy()
        graph.add_edges_from(
            (left_part[-1], right_part[0]) for left_part, right_part in pairwise(parts)
        )
    if len(graph) > 150:
        return nx.bfs_layout(graph, nx.center(graph)[0])
    # Starting from the layers around the centre keeps branches from crossing.
    layers = nx.bfs_layout(graph, nx.center(graph)[0])
    order = {node: i for i, node in enumerate(nx.dfs_preorder_nodes(graph, nx.center(graph)[0]))}
    left = min(x for x, _ in layers.values())
    start = {
        node: (layers[node][0] - left) * np.array([np.cos(angle), np.sin(angle)])
        for node, angle in ((node, 2 * np.pi * i / len(order)) for node, i in order.items())
    }
    places = np.array(list(nx.kamada_kawai_layout(graph, pos=start).values()))
    longest_first = np.linalg.svd(places - places.mean(axis=0), full_matrices=False)[2]
    return dict(zip(graph, (places @ longest_first.T).round(6), strict=True))


def tree_figure(
    edges: Iterable[Edge],
    labels: Mapping[Edge, str],
    title: str,
    latent: Iterable[Node] = (),
    nodes: Iterable[Node] = (),
) -> Figure:
    """Return a figure of a tree, with `labels` on its edges unless there are too many.

    `latent` lists the hidden nodes, and `nodes` adds nodes that are on no edge. In a narrow figure
    the tree runs down the page.
    """
    edges = list(edges)
    if len(edges) >= 15:
        height = 6.0
    elif _upright():
        height = 4.5
    else:
        height = 3.2
    figure, (ax,) = style.grid(1, 1, height)
    positions = None
    if _upright():
        graph = nx.Graph(edges)
        graph.add_nodes_from(nodes)
        positions = {node: place[::-1] for node, place in _layout(graph).items()}
    tree(
        edges,
        positions=positions,
        labels=labels if len(edges) <= MOST_LABELS else None,
        latent=latent,
        nodes=nodes,
        ax=ax,
    )
    style.panel_title(ax, text(title))
    ax.set_aspect("auto" if _upright() else "equal", adjustable="datalim")
    return figure


def _upright() -> bool:
    """Return whether the figure is so narrow that a tree's long side must run down the page."""
    return style.width() < 4.5 * style.font_scale()


def tree_shapes_figure() -> Figure:
    """Draw the paper's Figure 1: the two shapes of a tree on four nodes, a line and a star."""
    figure, grid = style.grid(2, 2, 1.2 if _upright() else 1.7, least=1.5)
    shapes: dict[str, Any] = {
        "(a) Line": (
            ["ab", "bc", "cd"],
            {"a": (0, 0.5), "b": (1, 0.5), "c": (2, 0.5), "d": (3, 0.5)},
        ),
        "(b) Star": (
            ["ab", "ac", "ad"],
            {"b": (0.5, 1), "a": (1.5, 1), "c": (2.5, 1), "d": (1.5, 0)},
        ),
    }
    for ax, (title, (edges, places)) in zip(grid, shapes.items(), strict=True):
        tree([(edge[0], edge[1]) for edge in edges], positions=places, ax=ax)
        for label in ax.texts:
            label.set(text=f"$v_{label.get_text()}$", fontsize="large")
        ax.set(title=title, xlim=(-0.3, 3.3), ylim=(-0.3, 1.3))
    return figure


def map_figure(
    trees: Mapping[str, list[Edge]],
    network: list[Edge],
    positions: Positions | None,
    geographic: bool,
    stations: Collection[Node],
) -> Figure:
    """Draw the river `network`, if any, and each of the learned `trees`, in a panel each.

    Stations lie at their `positions` if known, which are longitudes and latitudes if `geographic`.
    Learned edges that are not river links are red and dashed. Other nodes are drawn as hidden.
    """
    panels = ({"River network": network} if network else {}) | dict(trees)
    first = nx.Graph(next(iter(panels.values())))
    first.add_nodes_from(stations)
    many = len(first) > 15
    figure, grid = style.grid(len(panels), 1, 3.15 if many else 2.1, natural=WIDTH if many else 5)
    crowding = style.font_scale() * WIDTH / style.width()
    places = _spread(positions, crowding) if positions else _layout(first)
    places = {node: place for node, place in places.items() if node in stations}
    rivers = set(map(frozenset, network))
    for ax, (title, edges) in zip(grid, panels.items(), strict=True):
        hidden = {node for edge in edges for node in edge} - set(stations)
        off_river = [
            e for e in edges if rivers and frozenset(e) not in rivers and not hidden & set(e)
        ]
        tree(edges, positions=places, highlight=off_river, latent=hidden, nodes=stations, ax=ax)
        ax.set_title(title)
        if geographic:
            ax.label_outer()
            ax.set_axis_on()
            ax.margins(0.03, 0.06)
            ax.set_ylabel("Latitude (°N)")
    if geographic:
        label = "Longitude (°E); close stations moved apart"
        grid[-1].set_xlabel(style.wrapped(label, figure.get_figwidth() - 0.7))
    if network:
        keys = [Line2D([], [], color=BLUE), Line2D([], [], color=RED, linestyle="--")]
        style.legend(figure, keys, ["Along the river", "Not a river link"])
    return figure


def _spread(positions: Positions, crowding: float) -> Positions:
    """Return the `positions` with close nodes pushed apart, so that the edge between them shows.

    `crowding` scales the horizontal room that each node needs, for a narrow figure or large font.
    """
    places = np.array(list(positions.values()), float)
    room = np.ptp(places, axis=0) * (0.042 * crowding, 0.09) + 1e-12
    for _ in range(100):
        gaps = (places[:, None] - places) / room
        distance = np.linalg.norm(gaps, axis=-1, keepdims=True)
        places += (
            0.2 * room * (gaps * np.maximum(1 / np.maximum(distance, 1e-9) - 1, 0)).sum(axis=1)
        )
    return dict(zip(positions, places, strict=True))
