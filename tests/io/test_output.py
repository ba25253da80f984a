import csv

import pandas as pd

from tailtree.io.output import read_csv, write_csv

FORMULAS = ["=1+1 > 5", "@Mill", "+A", "-B", "'=C"]


def test_no_text_in_any_column_is_a_formula_and_all_reads_back(tmp_path):
    table = pd.DataFrame(
        {"question": FORMULAS, "=head": -1.5, "kind": pd.Categorical(FORMULAS), "station": FORMULAS}
    )
    write_csv(table, tmp_path / "a.csv")
    head, *rows = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    assert head[1] == "'=head"
    assert rows == [[f"'{text}", "-1.5", f"'{text}", f"'{text}"] for text in FORMULAS]
    assert read_csv(tmp_path / "a.csv").to_dict("list") == table.to_dict("list")
