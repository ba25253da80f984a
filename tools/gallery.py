"""Write docs/gallery.md from config/reference, and draw the rule graph: `make reference`."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import networkx as nx
import pandas as pd
from matplotlib.figure import Figure

from tailtree.io.output import read_csv
from tailtree.plots.style import BLUE, GREY, tint
from tailtree.study.report.marked import MARKS, Comparison, Marked
from tailtree.study.report.tables import tied_display
from tailtree.study.report.words import sizes

ROOT = Path(__file__).parents[1]
REFERENCE, PAGE, GRAPH = (
    ROOT / p for p in ("config/reference", "docs/gallery.md", "docs/rules.png")
)
TEXT = """# The paper's figures and tables

These are the results of `make`, as the target `verify` checks them. Where our value differs from
the authors' manuscript, the printed value follows in brackets. A † marks a misprint, and ≈ marks a
value within 5%. The [reproduction notes](evidence/reproduction.md) explain each difference, and the
[glossary](reference/glossary.md) defines the symbols. `make reference` writes this page.

## Trees on four nodes

{figure1}

**Figure 1.** A tree on four nodes is a line or a star. It is named by its nodes in the order
a, b, c, d.

**Table 1.** S is the sum of the tail dependence λ over a tree's edges. D is the sum of the absolute
errors in λ over the other pairs. The models Γ are Hüsler–Reiss, and Ψ are asymmetric logistic.

{table1}

## Simulations

Each box summarises 300 samples of n = 1000, with whiskers at the 5% and 95% quantiles. The edges
are fitted to the k largest values. Γ₄ is a stand-in for the paper's matrix.

{figure2}

**Figure 2.** The model is Γ₄. The first panel shows the relative error of the fitted variogram. The
second shows the normalised D̂, the mean gap between the fitted and the empirical λ over the pairs
that are not joined by an edge.

{figure3}

**Figure 3.** The model is Γ₄. The panels show AE = log(fitted probability / true probability), for
the event that some node of a set J exceeds its 0.999 quantile.

{figure4}

**Figure 4.** The model is Ψ₄, and it is fitted with Hüsler–Reiss edges. The panels show the
normalised D̂ and AE.

## The Danube

The discharges were measured by the Bavarian Environmental Agency and prepared by Asadi, Davison and
Engelke (2015).

{figure5}

**Figure 5.** Model against empirical λ for all pairs of stations, on the λ tree.
{sizes}

{figure6}

**Figure 6.** The same on the τ tree. {sizes}

**Table 2.** The fitted probability that a station passes its empirical quantile q on a summer day.

{table2}

**Table 3.** The probability of a flood at station 4, 7 or 13, with the edges fitted at k = {k:.0f}.
The last rows give the range over the λ trees that tie.

{table3}

## The rules

![The workflow's rules, from the data on the left to the report on the right](rules.png)

An arrow leads from a rule to the rules that use its results. An arrow is left out if a longer path
already implies it.
"""


def markdown(table: pd.DataFrame) -> str:
    def cell(value: object) -> str:
        if not isinstance(value, Marked):
            return str(value)
        same = value.verdict == "reproduced"
        return (
            value.computed if same else f"{value.computed} ({MARKS[value.verdict]}{value.printed})"
        )

    rows = [list(table.columns), ["---"] * table.shape[1], *table.map(cell).to_numpy()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def page() -> str:
    def read(name: str) -> pd.DataFrame:
        return read_csv(REFERENCE / f"{name}.csv")

    compared = Comparison(pd.read_csv(REFERENCE / "comparison.csv", dtype=str).assign(note=""))
    table1 = compared.table1(read("trees/table1"))
    floods = compared.table3(read("danube/flood_probabilities"))
    facts = read("danube/facts")
    return TEXT.format(
        sizes=sizes(facts),
        k=dict(facts.to_numpy())["k"],
        table1="\n\n".join(markdown(table1.filter(regex=f"tree|{kind}")) for kind in "ΓΨ"),
        table2=markdown(compared.table2(read("danube/marginal_probabilities"))),
        table3=markdown(pd.concat([floods, tied_display(read("danube/tied_trees"))])),
        **{
            f"figure{i}": f"![Figure {i}](../config/reference/figures/figure{i}.png)"
            for i in range(1, 7)
        },
    )


def rule_edges() -> list[tuple[str, str]]:
    """Ask Snakemake for the rule graph, which has the Danube's rules only with its data."""
    with tempfile.TemporaryDirectory() as folder:
        words = ["--rulegraph", "--snakefile", str(ROOT / "Snakefile"), "--directory", folder]
        dot = subprocess.check_output([sys.executable, "-m", "snakemake", *words], text=True)
    names = dict(re.findall(r'(\d+)\[label = "(\w+?)(?:_[0-9a-f]{12})?"', dot))
    return sorted((names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", dot))


def draw_rules(edges: list[tuple[str, str]]) -> None:
    """Draw the graph in layers, and keep its edges in the file, where a test finds them."""
    graph = nx.transitive_reduction(nx.DiGraph(edges))
    layers = list(nx.topological_generations(graph.reverse()))[::-1]
    places: dict[str, tuple[float, float]] = {}
    for x, layer in enumerate(layers):
        # Each goes near the rules that feed it, and a rule without any to the bottom.
        height = {n: [places[p][1] for p in graph.pred[n]] or [-9] for n in layer}
        ordered = sorted(layer, key=lambda n: (-sum(height[n]) / len(height[n]), n))
        places |= {n: (x, (len(layer) - 1) / 2 - y) for y, n in enumerate(ordered)}
    figure = Figure(figsize=(9, 3.4))
    ax = figure.add_axes((0, 0, 1, 1), xlim=(-0.4, len(layers) - 0.7), ylim=(-3.6, 3.6))
    ax.set_axis_off()
    box = {"boxstyle": "round", "facecolor": tint(BLUE, 0.12), "edgecolor": BLUE}
    labels = {
        n: ax.text(*at, n, ha="center", va="center", bbox=box, size=9) for n, at in places.items()
    }
    for a, b in graph.edges:
        arrow = {"arrowstyle": "->", "color": GREY, "shrinkA": 4, "shrinkB": 4}
        ax.annotate(
            "", (0, 0.5), (1, 0.5), xycoords=labels[b], textcoords=labels[a], arrowprops=arrow
        )
    figure.savefig(GRAPH, dpi=150, metadata={"Software": None, "Description": repr(edges)})


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
    draw_rules(rule_edges())
