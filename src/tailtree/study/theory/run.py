"""The checks by name. Each is one job, and writes one table."""

from pathlib import Path

import numpy as np

from tailtree.io.output import write_csv
from tailtree.study.settings.study import Theory
from tailtree.study.simulation.samples import replication_seed
from tailtree.study.theory.consistency import recovery, supremum
from tailtree.study.theory.normality import normality
from tailtree.study.theory.structure import bounds, maxima, maximum_tree

CHECKS = {
    check.__name__: check for check in (maxima, bounds, maximum_tree, recovery, normality, supremum)
}


def write_theory(settings: Theory, path: str) -> None:
    """Run the check that the file name in `path` stands for, and write its table there."""
    name = Path(path).stem
    rng = np.random.default_rng(replication_seed(settings.seed, f"theory/{name}", 0, 0))
    write_csv(CHECKS[name](settings, rng), path)
