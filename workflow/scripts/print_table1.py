"""Typeset Table 1 and draw Figure 1."""

from pathlib import Path
from shutil import copyfile

from tailtree.io.output import read_csv
from tailtree.plots.trees import tree_shapes_figure
from tailtree.study.job import job
from tailtree.study.report.figures import save_figures
from tailtree.study.report.tables import latex, table1_display

with job(globals()) as snakemake:
    output = snakemake.output
    copyfile(snakemake.input.table, output.table)
    caption = "The edge sum S and the approximation error D of every tree on four nodes."
    text = latex(table1_display(read_csv(output.table)), caption, labels=2)
    Path(output.latex).write_text(text, encoding="utf-8")
    save_figures({"figure1": tree_shapes_figure}, [output.pdf, output.png])
