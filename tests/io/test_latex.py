import pandas as pd

from tailtree.io.latex import latex, with_label


def test_names_are_escaped_and_the_engine_is_named():
    def typeset(name):
        return latex(pd.DataFrame({"station": [name], "λ": [0.5]}), "Γ₄")

    assert r"é\_1 \& \$\textbackslash{}x & 0.5" in typeset(r"é_1 & $\x")
    assert "XeLaTeX" not in typeset("Děčín") and "XeLaTeX" in typeset("Москва")
    assert "Λάρισα" in typeset("Λάρισα")


def test_a_large_table_is_cut_without_losing_a_cell():
    cells = [[f"{row}.{column:04}" for column in range(20)] for row in range(100, 200)]
    text = latex(pd.DataFrame(cells), "Large")
    assert text.count("\\begin{table}") > 4
    assert all(text.count(cell) == 1 for row in cells for cell in row[1:])


def test_a_table_has_one_label_and_the_type_size_of_the_document():
    text = with_label(latex(pd.DataFrame([range(1000, 1030)]), "Wide"), "wide")
    assert text.count("\\caption") > 1 and text.count("\\label") == 1
    assert "\\caption{Wide}\n\\label{tab:wide}" in text
    assert "size" not in text and "small" not in text and "pt}" not in text
