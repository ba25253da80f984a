import pytest

from tailtree.analysis.questions import companions, totals
from tailtree.uncertainty import dependence


@pytest.fixture
def few_draws(monkeypatch):
    """A part of the draws behind a simulated answer, which otherwise take most of the time."""
    for module in (companions, totals):
        for name in [name for name in vars(module) if name.endswith("_DRAWS")]:
            monkeypatch.setattr(module, name, min(getattr(module, name) // 10, 20_000))
    monkeypatch.setattr(dependence, "FEW_MODELS", 8)
