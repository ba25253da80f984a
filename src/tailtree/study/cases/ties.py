"""What the choice among tied λ trees does to the flood probabilities."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from tailtree.data.ranks.sample import RankedSample
from tailtree.estimation.kinds import estimate_model
from tailtree.estimation.options import Options
from tailtree.estimation.trees.tied_trees import MOST_TREES, maximum_trees
from tailtree.models.graph import Pair, spanning_walk

_MOST_WAYS = 200
_COLUMNS = ["links", "trees", "complete", "estimator", "level", "probability"]


def tied_tree_table(
    sample: RankedSample, variants: Sequence[Options], marginal: pd.DataFrame
) -> pd.DataFrame:
    """Tabulate the flood probabilities under each of the λ trees that tie for the greatest weight.

    Only the edges that link the stations in `marginal` affect the probability, so trees with the
    same links share a row, and `trees` counts them. `complete` is False if the search was cut
    short. The table is empty if the data have gaps, or if none of the `variants` has a rule for
    tied λ trees.
    """
    chosen = [o for o in variants if o.lambda_tree and o.weights == "lambda" and o.tree is None]
    chosen = [options for options in chosen if not options.has_hidden]
    chosen = [options for options in chosen if options.dependence == "max-stable"]
    ranks = sample.complete
    if not ranks or not chosen or not chosen[0].lambda_tree:
        return pd.DataFrame(columns=_COLUMNS)
    stations = [ranks.nodes.index(name) for name in marginal["station"].unique()]
    counts: Counter[tuple[Any, ...]] = Counter()
    examples: dict[tuple[Any, ...], list[Pair]] = {}
    for pairs in maximum_trees(chosen[0].lambda_tree.weights(ranks)):
        links = tuple(sorted(pairs[e] for _, _, e in spanning_walk(pairs, stations[0], stations)))
        counts[links] += 1
        examples.setdefault(links, pairs)
    complete = counts.total() < MOST_TREES and len(counts) <= _MOST_WAYS
    probabilities = {
        level: dict(zip(part["station"], part["probability"], strict=True))
        for level, part in marginal.groupby("level", sort=False)
    }
    rows = []
    for links, count in counts.most_common(_MOST_WAYS):
        words = " ".join(f"{ranks.nodes[a]}–{ranks.nodes[b]}" for a, b in links)
        tree = [(ranks.nodes[a], ranks.nodes[b]) for a, b in examples[links]]
        for options in chosen:
            given = replace(options, tree=tree)
            model = estimate_model(ranks, given, *options.sizes(ranks)).model
            rows += [
                (words, count, complete, options.estimator, level, model.exceedance_probability(p))
                for level, p in probabilities.items()
            ]
    return pd.DataFrame(rows, columns=_COLUMNS)
