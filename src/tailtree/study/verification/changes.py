"""How the settings of a part of the study differ from those of the reference run.

The run's seed never counts as a change. It is the one setting that a replication must keep, so the
numbers from another seed are compared, and fail.
"""

from dataclasses import dataclass

from msgspec import Struct, structs

from tailtree.study.settings.cases import Case
from tailtree.study.settings.scenarios import Scenario
from tailtree.study.settings.study import Settings

# Besides the seed, these follow from the other settings of a scenario.
_NO_CHANGE = ("seed", "overview", "has_default_figures")
# These keys of a case study add rows, remove rows or name things, and leave other rows as they are.
_HARMLESS_IN_A_CASE = ("title", "figures", "levels", "estimators", "plugin_estimators", "questions")


@dataclass(frozen=True)
class Change:
    """How the settings of one part of the study differ from those of the reference run."""

    any_setting: bool = False  # if so, the part may have other rows, figures and verdicts
    of_numbers: tuple[str, ...] = ()  # the config keys that give the reference's rows other values


def changes(run: Settings, reference: Settings) -> dict[str, Change]:
    """Return how this run's settings differ from the reference's, for each part that both have.

    A part is Table 1, a simulation scenario or a case study.
    """
    by_part = {}
    if run.table1 and run.table1 != reference.table1:
        by_part["table1"] = Change(True, ("table1",))
    for name in run.scenarios.keys() & reference.scenarios.keys():
        by_part[name] = _scenario_change(run.scenarios[name], reference.scenarios[name])
    for name in run.case_studies.keys() & reference.case_studies.keys():
        by_part[name] = _case_change(run.case_studies[name], reference.case_studies[name])
    return by_part


def is_restyled(run: Settings, reference: Settings) -> bool:
    """Say whether this run draws its figures in another width or style than the reference."""
    return (run.style.width, run.style.rc) != (reference.style.width, reference.style.rc)


def _scenario_change(run: Scenario, reference: Scenario) -> Change:
    """Find the settings of a scenario that keep it from giving the reference's numbers.

    A larger grid still gives them, if it contains the reference's model, n and noise and fits the
    samples in the same way.
    """
    different = [key for key in _different_keys(run, reference) if key not in _NO_CHANGE]
    keys = [key for key in different if key in ("replications", "model_seeds", "stream", "ties")]
    if (reference.model, reference.scale) not in [(v.model, v.scale) for v in run.variants]:
        keys.append("model")
    if any(variant.sampler for variant in run.variants):
        keys.append("sampler")
    for axis in ("n", "noise", "noise_scale"):
        if not set(getattr(reference, axis)) <= set(getattr(run, axis)):
            keys.append(axis)
    if any(run.tuning.get(family) != tuning for family, tuning in reference.tuning.items()):
        keys.append("tuning")
    by_label = {use.label: use for use in reference.estimators}
    uses = [*run.estimators, *run.own_estimators.values()]
    if any(by_label.get(use.label, use) != use for use in uses):
        keys.append("estimators")
    return Change(bool(different), tuple(keys))


def _case_change(run: Case, reference: Case) -> Change:
    """Find the settings of a case study that keep it from giving the reference's numbers."""
    if run.download and reference.download and run.download.sha256 == reference.download.sha256:
        run = structs.replace(run, data=reference.data)  # the same file, from another address
    different = _different_keys(run, reference)
    return Change(bool(different), tuple(k for k in different if k not in _HARMLESS_IN_A_CASE))


def _different_keys(run: Struct, reference: Struct) -> list[str]:
    """List the config keys whose values differ between two settings of the same type."""
    return [
        field.encode_name
        for field in structs.fields(run)
        if getattr(run, field.name) != getattr(reference, field.name)
    ]
