from pathlib import Path

import pandas as pd
import pytest

from tailtree.study.paper.section3_trees import printed_cells
from tailtree.study.paper.verdicts import Ledger
from tailtree.study.settings.resolve import load_settings

ROOT = Path(__file__).parents[2]


@pytest.fixture
def settings():
    """Resolves a user's config over the shipped one."""
    schema = ROOT / "workflow/schemas/config.schema.yaml"
    return lambda user: load_settings(ROOT / "config/config.yaml", user, schema)


@pytest.fixture
def cells():
    return pd.read_csv(ROOT / "config/paper/table1.csv", dtype=str)


@pytest.fixture
def ledger(cells):
    values = pd.read_csv(ROOT / "config/paper/values.csv", dtype=str)
    return Ledger(printed_cells(cells) | dict(values.to_numpy()))
