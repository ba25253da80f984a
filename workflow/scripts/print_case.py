"""Draw the figures of a case study, typeset its tables and write its page."""

from pathlib import Path
from shutil import copyfile

from tailtree.analysis.loading import load_analysis
from tailtree.analysis.page import page
from tailtree.study.job import job
from tailtree.study.report.figures import case_figures, save_figures
from tailtree.study.report.tables import case_latex
from tailtree.study.results import Folder

with job(globals()) as snakemake:
    case, fit, output = snakemake.params.case, Path(snakemake.input.fit), snakemake.output
    tables, analysis = Folder(fit.parent), load_analysis(fit)
    save_figures(case_figures(case, tables, analysis), [*output.pdf, *output.png])
    texts = case_latex(case, tables)
    for path in map(Path, output.latex):
        path.write_text(texts[path.stem], encoding="utf-8")
    for path in map(Path, output.copies):
        copyfile(fit.with_name(snakemake.params.numbered[path.stem] + path.suffix), path)
    for path in map(Path, output.page):
        files = map(Path, output.png)
        images = {file.stem.removeprefix(f"{case['name']}_"): file.read_bytes() for file in files}
        path.write_text(page(analysis, case["title"], images), encoding="utf-8")
