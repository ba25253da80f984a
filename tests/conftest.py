import json
import os
from pathlib import Path

import pandas as pd
import pytest

import tailtree as tt

DATA = Path(__file__).parent / "data"


@pytest.fixture(scope="session")
def reference():
    return json.loads((DATA / "values.json").read_text())


@pytest.fixture(scope="session")
def sample():
    return pd.read_csv(DATA / "sample.csv")


@pytest.fixture(scope="session")
def river():
    return tt.example_river()


@pytest.fixture(scope="session")
def danube_path():
    path = Path(os.environ.get("TAILTREE_DANUBE", ""))
    if not path.is_file():
        pytest.skip("needs the Danube file: set TAILTREE_DANUBE to danube.rda")
    return path.resolve()
