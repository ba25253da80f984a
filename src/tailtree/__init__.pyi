from . import families as families
from . import plots as plots
from . import study as study
from ._common import DataWarning as DataWarning
from .analysis.analysis import Analysis as Analysis
from .analysis.assessment.stability import stability as stability
from .analysis.fit import Fit as Fit
from .analysis.loading import load as load
from .analysis.pipeline.analyse import analyse as analyse
from .analysis.pipeline.fitting import fit as fit
from .analysis.summaries import decluster as decluster
from .analysis.summaries import (
    empirical_approximation_error as empirical_approximation_error,
)
from .analysis.summaries import empirical_stdf as empirical_stdf
from .analysis.summaries import empirical_tail_dependence as empirical_tail_dependence
from .analysis.summaries import extremal_variogram as extremal_variogram
from .analysis.summaries import kendall_tau as kendall_tau
from .estimation.edges.estimators import Estimator as Estimator
from .io.table import read_table as read_table
from .margins.gpd.maximum_likelihood import fit_gpd as fit_gpd
from .models.max_stable.approximation import approximation_error as approximation_error
from .models.max_stable.asymmetric_logistic import AsymmetricLogistic as AsymmetricLogistic
from .models.max_stable.husler_reiss import HuslerReiss as HuslerReiss
from .models.max_stable.sampling import frechet_noise as frechet_noise
from .models.max_stable.tree import TreeModel as TreeModel
from .models.student.tree import StudentTree as StudentTree
from .study.cases.synthetic import example_river as example_river

__version__: str
