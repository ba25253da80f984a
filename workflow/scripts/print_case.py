"""Typeset the tables of a case study and write its page."""

from pathlib import Path
from shutil import copyfile

from tailtree.analysis.page import page
from tailtree.analysis.storage import load_analysis
from tailtree.study.job import job
from tailtree.study.results import Folder
from tailtree.study.tables import case_latex

with job(globals()) as snakemake:
    case, fit = snakemake.params.case, Path(snakemake.input.fit)
    texts = case_latex(case, Folder(fit.parent))
    for path in map(Path, snakemake.output.latex):
        path.write_text(texts[path.stem], encoding="utf-8")
    for path in map(Path, snakemake.output.copies):
        copyfile(fit.with_name(snakemake.params.numbered[path.stem] + path.suffix), path)
    for path in map(Path, snakemake.output.page):
        files = map(Path, snakemake.input.images)
        images = {file.stem.removeprefix(f"{case['name']}_"): file.read_bytes() for file in files}
        path.write_text(page(load_analysis(fit), case["title"], images), encoding="utf-8")
