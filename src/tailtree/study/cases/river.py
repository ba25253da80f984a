"""The data of a case study."""

from dataclasses import dataclass, field

import pandas as pd

from tailtree._common import Array
from tailtree._findings import Checks


@dataclass(frozen=True)
class River:
    """The series of a case study, and what else is known about its stations."""

    daily: pd.DataFrame
    stations: pd.DataFrame | None = None  # station, and longitude and latitude or x and y
    network: list[tuple[str, str]] = field(default_factory=list)  # upstream, downstream
    published_events: Array | None = None  # to check the declustering against; never an input
    checks: Checks = field(default_factory=Checks)  # the findings from reading its files
