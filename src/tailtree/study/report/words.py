"""The report's sentences and captions, computed from the results and the settings."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import pandas as pd

from tailtree.data.time.calendar import check_months, season_words
from tailtree.estimation.methods import TREE_WEIGHTS, labels_of
from tailtree.study.paper.design import K_LAMBDA
from tailtree.study.settings.axes import as_text
from tailtree.study.settings.cases import Case
from tailtree.study.settings.scenarios import NONE, TREE_MEASURES, Curves, Scenario
from tailtree.study.settings.study import Settings

_SPANNING_TREES = (*TREE_WEIGHTS, "fixed")  # other trees are named after their kind of dependence
_LAMBDA_RULES = {"formula": "is the paper's formula", "top-k": "counts exactly k rows a station"}
_EVENT_TIES = {"first-station": "the first station", "rank-sum": "the larger rank sum"}
_MARGINS = {
    "paper": "the law of event peaks with the daily rate of exceedances",
    "consistent": "per event or per day, as the dependence is",
}
_PANELS = {
    "variogram_distance": "the relative distance of the fitted variogram from the true one",
    "variogram_bias": "the relative bias of the variogram's sum",
    "d_hat": "the mean gap between model and empirical λ over the pairs not joined by an edge",
}
_TIES = {
    "average": "mid-ranks",
    "floor": "mid-ranks rounded down",
    "spread": "a drawn order",
    "auto": "mid-ranks, or a drawn order where ties matter",
}
THEORY = {
    "maxima": "Maxima of draws of the Markov tree Y, divided by their number, approach the tree "
    "model G_M, which in general is not the law G that gave the edges.",
    "bounds": "On chains of all six families, λ of the ends lies above the product of the edges' λ "
    "and below their least. The paper's examples meet the bounds.",
    "maximum_tree": "No point lies above the diagonal, so no tree has a larger sum of λ than the "
    "true one. In the paper's case of equality all three trees tie.",
    "recovery": "The λ tree of a noisy sample, at k = n^(2/3), is more and more often right.",
    "normality": "Samples from a Hüsler–Reiss chain with γ = 1 and 2, of size n = 4 k^1.6. The "
    "lines come from the paper's covariance, by quadrature.",
    "supremum": "The largest gap between the fitted and the empirical ℓ, at k = n^(2/3). Chance "
    "inflates it, by about 1/√k where the tree is right.",
}


def joined(words: Sequence[object], last: str = "and") -> str:
    *most, final = map(str, words)
    return f"{', '.join(most)} {last} {final}" if most else final


def box_caption(scenario: Scenario, measures: Sequence[str], printed: bool) -> str:
    """Write the caption of a figure of box plots. `printed` is for the paper's own figures."""
    panels = _panel_words(scenario, measures, printed)
    if len(panels) > 2:
        text = f"In order: {'; '.join(panels)}."
    elif len(panels) == 2:
        text = f"First: {panels[0]}. Second: {panels[1]}."
    else:
        text = f"Shown is {panels[0]}."
    has_several_cells = len(scenario.cells()) > (scenario.model_seeds or 1)
    if has_several_cells or len(scenario.k_lambda) > 1 or len(scenario.families) > 1:
        text += " The heading of a panel names its cell of the grid."
    if "ae" in measures:
        text += " AE is the log of the model's probability over the true one."
    text += " Boxes show the quartiles against k, with a mark at the median;"
    return f"{text} whiskers reach the 5% and 95% quantiles."


def _panel_words(scenario: Scenario, measures: Sequence[str], printed: bool) -> list[str]:
    """Describe each panel of box plots: the built-in measures, each AE, and then the others."""
    panels = [_PANELS[name] for name in _PANELS if name in measures]
    if "ae" in measures:
        on_tree = " on the λ tree" if printed and "lambda" in scenario.weights else ""
        for level, how, nodes in product(scenario.levels, scenario.how, scenario.sets):
            all_of = "" if how == "any" else "all of "
            panels.append(
                f"AE{on_tree} for {all_of}the nodes {joined(nodes)} at their {level:g} quantiles"
            )
    for name in measures:
        if name not in (*_PANELS, "ae"):
            panels.append(f"the measure “{scenario.labels.get(name, name)}”")
    return panels


def source_table(measures: Sequence[str]) -> str:
    """Name the table that has the values of a figure's first measure."""
    if measures[0] == "seconds":
        return "timings.csv"
    return "tree_errors.csv" if measures[0] in TREE_MEASURES else "summary.csv"


def curves_caption(scenario: Scenario, curves: Curves) -> str:
    axis = scenario.labels.get(curves.x, curves.x)
    names = joined([f"“{scenario.labels.get(name, name)}”" for name in curves.measures])
    shown = f"The {'measures' if len(curves.measures) > 1 else 'measure'} {names} against {axis}"
    if curves.kind == "box":
        return f"{shown}. Boxes show the quartiles, and whiskers the 5% and 95% quantiles."
    return f"{shown}, with 95% Monte Carlo intervals."


OVERVIEW = (
    "How each measure moves with each axis of the grid. A point is the mean, over all values of "
    "the other axes, of a method's median or rate. If some medians are infinite, it is their "
    "median. Such averages hide interactions between the axes."
)


def grid_words(scenario: Scenario) -> str:
    """Say how many nodes the models have, and which other axes the grid has."""
    text = f"on {joined(sorted({variant.d for variant in scenario.variants}))} nodes"
    columns = list(map(scenario.columns_of, scenario.cells().values()))
    axes = []
    for axis in scenario.axes:
        if axis != "d":
            values = dict.fromkeys(as_text(of_cell[axis]) for of_cell in columns)
            axes.append(f"{axis} = {joined(list(values))}")
    if axes:
        text += f" ({'; '.join(axes)})"
    if scenario.model.is_redrawn:
        text += ", each from a new random model"
    if sampler := scenario.variants[0].sampler:
        text += f", drawn by the sampler “{sampler.name}”"
    return text


def sizes(facts: pd.DataFrame) -> str:
    """State a case study's k and k_λ in a sentence."""
    known = dict(facts.to_numpy())
    return (
        f"The fits use k = {known['k']:.0f}, and the empirical λ uses "
        f"k_λ = {known['k_lambda']:.0f}."
    )


def flood_caption(case: Case, tables: Mapping[str, pd.DataFrame]) -> str:
    basis, k = tables["flood_probabilities"]["basis"].iloc[0], dict(tables["facts"].to_numpy())["k"]
    return (
        f"The probability, per {basis}{in_season(case)}, that {stations(case)} passes its "
        f"empirical quantile q. The edges are fitted with k = {k:.0f}. MM is the moments "
        "estimator, and WLS weighted least squares."
    )


def scatter_caption(case: Case, tree: str) -> str:
    """Write the caption of the plot of model against empirical λ, for one tree of a case study."""
    if tree == NONE:
        return f"Model against empirical λ for all pairs, under {joined(case.estimators_on(NONE))}."
    if tree in case.dependence:
        return f"Model against empirical λ for all pairs, under {labels_of(tree).prose}."
    kinds = ("latent",) if case.latent else case.structure or ("observed",)
    by_structure = {"observed": case.estimators_on(tree), "latent": ("latent",)}
    methods = [labels_of(name).prose for kind in kinds for name in by_structure[kind]]
    return (
        f"Model against empirical λ for all pairs on the {labels_of(tree).prose} tree. "
        f"The edges are fitted by {joined(methods)} estimation"
        f"{', in that order' if len(methods) > 1 else ''}."
    )


def stations(case: Case) -> str:
    """Name the stations of a flood event as a phrase, such as "station 4, 7 or 13"."""
    if case.stations == "all":
        return "any station" if case.how == "any" else "every station"
    if case.how == "any":
        return f"station {joined(case.stations, 'or')}"
    return f"each of the stations {joined(case.stations)}"


def in_season(case: Case) -> str:
    season = season_words(check_months(case.months))
    return f" in {season}" if season else ""


def case_summary(facts: pd.DataFrame, pairwise: bool) -> str:
    """Describe a case study's data and learned trees in a few sentences, from facts.csv."""
    known = dict(facts.to_numpy())
    rows = int(known["complete rows"])
    used = int(known["rows for the dependence"])
    years = f" from {known['common years']:.0f} years" if "common years" in known else ""
    if pairwise:
        text = f"Each pair is fitted to its own overlap among {used:,} rows or events{years}"
    elif used < rows:
        text = f"The {rows:,} complete rows{years} give {used:,} events"
    else:
        text = f"The {rows:,} complete rows{years} are used"
    if known.get("equal to the published events") == 1:
        text += ", equal to the published ones"
    elif known.get("equal to the published events") == 0:
        text += ", which differ from the published ones"
    text += f". The edges are fitted with k = {known['k']:.0f}."
    for name in _SPANNING_TREES:
        symbol = labels_of(name).prose
        if count := known.get(f"{name} tree edges along the river"):
            text += f" The {symbol} tree has {count:.0f} edges along the river."
        if count := known.get(f"{name} tree hidden nodes"):
            noun = "nodes" if count > 1 else "node"
            text += f" The latent {symbol} tree has {count:.0f} hidden {noun}."
        if known.get(f"{name} tree had tied weights"):
            text += f" The {symbol} tree is one of several that tie."
    return text


def choices(settings: Settings) -> pd.DataFrame:
    """Tabulate the choices that the paper leaves open, and which parts of this run made each."""
    rows: list[tuple[str, str, str]] = []
    parts: list[Scenario | Case] = [*settings.scenarios.values(), *settings.case_studies.values()]
    for part in (part for part in parts if not part.extension):
        made = _case_choices(part) if isinstance(part, Case) else _scenario_choices(part)
        rows += [(matter, choice, part.title) for matter, choice in made]
        rows.append(("Ranks of tied values", _TIES[part.ties], part.title))
        for family, methods in part.tuning.items():
            for method, given in methods.items():
                words = "; ".join(_tuning(key, value) for key, value in given.items())
                matter = f"The {labels_of(method).prose} estimator"
                if len(part.tuning) > 1:
                    matter += f" of {family}"
                rows.append((matter, words, part.title))
    table = pd.DataFrame(rows, columns=["matter", "choice", "for"])
    count = table["for"].nunique()
    grouped = table.groupby(["matter", "choice"], sort=False)["for"]
    merged = grouped.agg(lambda names: "all" if len(names) == count else "; ".join(names))
    return merged.reset_index().sort_values("matter", kind="stable")


def _scenario_choices(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Yield (matter, choice) for what a simulation decides where the paper is silent."""
    rules = joined([f"{k:g} n" if isinstance(k, float) else k for k in scenario.k_lambda])
    if scenario.k_lambda == (K_LAMBDA,):
        rules = f"k_λ = {rules}, which the paper's Section 5.1 states for its trees"
    yield "The k of the empirical λ", rules
    if scenario.sets:
        yield "The levels for AE", "each sample's own quantiles, so each has its own truth"


def _case_choices(case: Case) -> Iterator[tuple[str, str]]:
    """Yield (matter, choice) for what a case study decides where the paper is silent."""
    yield "The k of the empirical λ", str(case.k_lambda or "0.1 n")
    if tree := case.lambda_tree:
        rule = _LAMBDA_RULES[tree.rule]
        source = f"; of the trees that tie, that of {tree.source}" if tree.edges else ""
        yield "The λ tree", f"its λ̂ {rule}, with k = {tree.k or case.k_lambda or '0.1 n'}{source}"
    if case.decluster:
        yield "Days that tie in declustering", _EVENT_TIES[case.decluster_ties]
    yield "The margins", _MARGINS.get(case.margins, case.margins)


def _tuning(key: str, rows: Sequence[Sequence[float]]) -> str:
    """Describe an estimator's weight functions x^a y^b, its points or its weight matrix."""
    if key == "powers":
        terms = []
        for powers in rows:
            factors = [(v, p) for v, p in zip("xy", powers, strict=True) if p]
            terms.append("".join(v if p == 1 else f"{v}^{p:g}" for v, p in factors) or "1")
        return f"weight {'functions' if len(terms) > 1 else 'function'} {joined(terms)}"
    pairs = [f"({', '.join(f'{x:g}' for x in row)})" for row in rows]
    return f"{'the points' if key == 'points' else 'a weight matrix with rows'} {joined(pairs)}"
