"""The names that the scripts of release 0.1.0 import from one module of tables."""

from tailtree.io.latex import latex as latex
from tailtree.study.report.scenario_tables import scenario_latex as scenario_latex
from tailtree.study.report.tables import case_latex as case_latex
from tailtree.study.report.tables import table1_display as table1_display
