"""What the report says about how it was made: the models, the software and the commands."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tailtree.study.provenance.receipts import read_receipt
from tailtree.study.provenance.versions import software
from tailtree.study.report.provenance import in_all, makers_of
from tailtree.study.settings.scenarios import ModelSpec
from tailtree.study.verification.verdict import Verdict

_RECIPES = {
    "tree": "a random tree",
    "paper-tree": "a random tree in which node 2 lies between 1 and 3",
    "points": "the distances between random points in the plane",
}
_MOST_LISTED = 12  # nodes of a model that is written out


@dataclass(frozen=True)
class Run:
    """The run of the workflow that a report describes."""

    made: Sequence[str] = ()  # the paths of its results
    options: str = ""  # the Snakemake options that select its config
    verdict: Verdict | None = None  # against the reference

    def software(self) -> str:
        """Name the commit and the package versions that made the results, in a sentence."""
        used = in_all(makers_of(map(read_receipt, self.made)) or [software()])
        commit = f"Commit {used['commit']}" if used["commit"] else "No commit is known"
        changes = ", with uncommitted changes" if used["uncommitted_changes"] else ""
        versions = "; ".join(f"{name} {version}" for name, version in used["versions"].items())
        return f"{commit}{changes}. Versions: {versions}."

    def has_figure(self, name: str) -> bool:
        return any(path.endswith(f"/figures/{name}.png") for path in self.made)

    def command(self, path: Path) -> str:
        """Return the Snakemake command that makes this file again."""
        return f"snakemake {shlex.quote(str(path))} --force --cores 1 {self.options}".strip()


def model_words(spec: ModelSpec) -> str:
    """Describe a model in words for the report, with its parameters if they are few."""
    if spec.plugin:
        redrawn = ", drawn anew in each replication" if spec.is_redrawn else ""
        return f"The plugin's model {spec.plugin.name}{redrawn}"
    if spec.random:
        seed = "drawn anew in each replication" if spec.is_redrawn else f"seed {spec.random.seed}"
        return f"Hüsler–Reiss, from {_RECIPES[spec.random.kind]} ({seed})"
    if spec.psi:
        kind = "Asymmetric logistic,"
    elif spec.variogram:
        kind = "Hüsler–Reiss,"
    elif spec.nu is None:
        kind = "A max-stable tree"
    else:
        kind = f"A Student tree, ν = {spec.nu:g},"
    if len(spec.psi or spec.variogram or spec.tree or ()) > _MOST_LISTED:
        return f"{kind} as provenance.json lists it"
    if spec.psi:
        return f"{kind} Ψ = ({_numbers(spec.psi)})"
    if spec.variogram:
        return f"{kind} Γ = ({'; '.join(map(_numbers, spec.variogram))})"
    return _tree_words(kind, spec.tree or ())


def _tree_words(kind: str, edges: Sequence[Mapping[str, Any]]) -> str:
    """List a tree's edges with their parameters. Hüsler–Reiss edges show only their γ."""
    laws = [{k: v for k, v in edge.items() if k not in ("a", "b")} for edge in edges]
    if all(law.get("family", "husler-reiss") == "husler-reiss" and "gamma" in law for law in laws):
        kind = "A Hüsler–Reiss tree"
        laws = [{"γ =": law["gamma"]} for law in laws]
    phrases = []
    for edge, law in zip(edges, laws, strict=True):
        parameters = ", ".join(f"{key} {value}" for key, value in law.items())
        phrases.append(f"{edge['a']}–{edge['b']} ({parameters})")
    return f"{kind} with the edges {', '.join(phrases)}"


def _numbers(values: Sequence[float]) -> str:
    return ", ".join(f"{value:.4g}" for value in values)
