from tailtree import families as families
from tailtree import plots as plots
from tailtree import study as study
from tailtree._common import DataWarning as DataWarning
from tailtree.analysis.analysis import Analysis as Analysis
from tailtree.analysis.assessment.stability import stability as stability
from tailtree.analysis.fit import Fit as Fit
from tailtree.analysis.loading import load as load
from tailtree.analysis.pipeline.analyse import analyse as analyse
from tailtree.analysis.pipeline.fitting import fit as fit
from tailtree.analysis.summaries import decluster as decluster
from tailtree.analysis.summaries import (
    empirical_approximation_error as empirical_approximation_error,
)
from tailtree.analysis.summaries import empirical_stdf as empirical_stdf
from tailtree.analysis.summaries import empirical_tail_dependence as empirical_tail_dependence
from tailtree.analysis.summaries import extremal_variogram as extremal_variogram
from tailtree.analysis.summaries import kendall_tau as kendall_tau
from tailtree.estimation.edges.estimators import Estimator as Estimator
from tailtree.io.table import read_table as read_table
from tailtree.margins.gpd.maximum_likelihood import fit_gpd as fit_gpd
from tailtree.models.max_stable.approximation import approximation_error as approximation_error
from tailtree.models.max_stable.asymmetric_logistic import AsymmetricLogistic as AsymmetricLogistic
from tailtree.models.max_stable.husler_reiss import HuslerReiss as HuslerReiss
from tailtree.models.max_stable.sampling import frechet_noise as frechet_noise
from tailtree.models.max_stable.tree import TreeModel as TreeModel
from tailtree.models.student.tree import StudentTree as StudentTree
from tailtree.study.cases.synthetic import example_river as example_river

__version__: str
