"""The numbers and claims of the paper's Section 6, against our Danube results."""

from collections.abc import Mapping
from itertools import zip_longest

import pandas as pd

from tailtree.study.paper.verdicts import Ledger, Outcome

Tables = Mapping[str, pd.DataFrame]

_TABLE_TOLERANCE = 6e-5  # 0.006 percentage points
_NOTES = {
    "Section 6.2: D̂": "The paper states no k_λ for the Danube; ours was chosen beforehand.",
    "Table 3: lambda": "Several λ trees tie; the choice among them is inferred.",
    "Table 3: tau": "The tie rule and the estimators' weights are inferred.",
    "Section 6: lowest": "The mean over all months.",
    "Section 6: highest": "The mean over all months.",
}
_CLAIMS = {
    "6: extreme discharges come in clusters": "over 25% of the top 5% are followed by another",
    "6.2: the models slightly overestimate λ": "every fit's mean excess between 0 and 0.1",
    "6.2: the models describe the pairs well": "every fit's λ correlates above 0.8 with λ̂",
    "6.2: the two trees connect stations 4, 7 and 13 differently": "different paths",
    "6.2: the model's flood probabilities exceed the empirical ones": "in every cell",
    "6.2: the GPD margins are part of the cause": "above the empirical margins in every cell",
}


def compare_danube(ledger: Ledger, tables: Tables | None) -> None:
    """Add the verdicts on Section 6 and Tables 2 and 3 to the ledger.

    `tables` has the results of the Danube case study, or is None if that did not run.
    """
    values = _numbers(tables) if tables is not None else {}
    for item in ledger.printed:
        if item.startswith(("Section 6", "Table 2", "Table 3")):
            tolerance = _TABLE_TOLERANCE if item.startswith("Table") else None
            if item.endswith("mean discharge"):  # printed to two significant digits
                tolerance = 0.5 * 10 ** (len(ledger.printed[item]) - 2)
            note = next((text for start, text in _NOTES.items() if item.startswith(start)), "")
            ledger.number(item, values.get(item), tolerance=tolerance, note=note)
    outcomes = _outcomes(tables) if tables is not None else []
    for (item, criterion), outcome in zip_longest(_CLAIMS.items(), outcomes):
        ledger.claim(f"Section {item}", criterion, outcome)


def _numbers(tables: Tables) -> dict[str, float]:
    """Return our value of each number that Section 6 prints, by its name in comparison.csv."""
    stations, facts = tables["stations"], dict(tables["facts"].to_numpy())
    values = {
        "Section 6: stations": len(stations),
        "Section 6: shortest record in years": stations["years"].min(),
        "Section 6: longest record in years": stations["years"].max(),
        "Section 6: common years": facts["common years"],
        "Section 6: lowest mean discharge": stations["mean_all_months"].min(),
        "Section 6: highest mean discharge": stations["mean_all_months"].max(),
        "Section 6.2: events": facts["rows for the dependence"],
    }
    for row in tables["d_hat"].query("used").itertuples():
        values[f"Section 6.2: D̂ {row.tree} {row.estimator}"] = row.d_hat
    for row in tables["marginal_probabilities"].itertuples():
        values[f"Table 2: station {row.station} at {row.level}"] = row.probability
    for row in tables["flood_probabilities"].itertuples():
        name = "empirical" if row.tree == "empirical" else f"{row.tree} {row.estimator}"
        values[f"Table 3: {name} at {row.level}"] = row.probability
    return values


def _outcomes(tables: Tables) -> list[Outcome]:
    """Judge each claim of Section 6 on the Danube results, in the order of `_CLAIMS`."""
    facts = dict(tables["facts"].to_numpy())
    persistence = facts["share of the top 5% followed by another"]
    ways = facts["ways the trees connect the chosen stations"]
    fits = [rows for _, rows in tables["tail_dependence"].dropna().groupby(["tree", "estimator"])]
    excess = pd.Series([(rows["model"] - rows["empirical"]).mean() for rows in fits])
    agreement = pd.Series([rows["model"].corr(rows["empirical"]) for rows in fits])
    floods = tables["flood_probabilities"].set_index("level")
    is_empirical = floods["tree"] == "empirical"
    ratio = floods.loc[~is_empirical, "probability"] / floods.loc[is_empirical, "probability"]
    margins = tables["marginal_probabilities"].eval("probability / empirical")

    def span(what: str, values: pd.Series) -> str:
        return f"{what} runs from {values.min():.3g} to {values.max():.3g}."

    overestimation = span("The mean of model λ minus empirical λ", excess)
    judgements = [
        (persistence > 0.25, f"Of the top 5% of days, {persistence:.0%} are followed by another."),
        (excess.between(0, 0.1).all(), f"{overestimation} {_NOTES['Section 6.2: D̂']}"),
        (agreement.min() > 0.8, span("The correlation", agreement)),
        (ways > 1, f"Different paths among the trees: {ways:.0f}."),
        (ratio.min() > 1, span("The ratio", ratio)),
        (margins.min() > 1, span("The ratio", margins)),
    ]
    return [Outcome(bool(holds), evidence) for holds, evidence in judgements]
