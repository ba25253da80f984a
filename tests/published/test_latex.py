import re
import subprocess

import pytest


def compile_tables(files, folder, engine, preamble, points):
    """Each table follows a page break, and the log must hold no complaint of size or glyphs."""
    body = "".join(f"\\input{{{file}}}\\clearpage\n" for file in files)
    (folder / "all.tex").write_text(
        f"\\documentclass[a4paper,{points}pt]{{article}}{preamble}"
        f"\\begin{{document}}{body}\\end{{document}}"
    )
    command = [engine, "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    log = (folder / "all.log").read_text(errors="replace")
    assert (
        re.findall(r"Overfull.*|Float too large.*|Missing character.*|.*multiply defined", log)
        == []
    )


@pytest.mark.parametrize("run", ["results", "awkward"])
def test_every_table_fits_an_a4_article_with_what_it_asks_for(run, request, tmp_path):
    groups = {}
    for file in sorted(request.getfixturevalue(run).rglob("*.tex")):
        head = file.read_text(encoding="utf-8").partition("\\begin")[0]
        preamble = "".join(re.findall(r"\\\w+(?:\[.*?\])?\{.*?\}", head))
        groups.setdefault(("xelatex" if "XeLaTeX" in head else "pdflatex", preamble), []).append(
            file
        )
    assert sum(map(len, groups.values())) >= 8
    assert any(engine == "xelatex" for engine, _ in groups) == (run == "awkward")
    for (engine, preamble), files in groups.items():
        for points in (10, 12):
            compile_tables(files, tmp_path, engine, preamble, points)
