import pytest

from tailtree.study.settings.digest import _imports, _script_part

SOURCE = "tailtree.models.sampling"


@pytest.mark.parametrize(
    "text",
    [
        f"import {SOURCE}",
        f"import os, {SOURCE} as draws",
        "from tailtree.models import (  # (two)\n    graph,\n    sampling,\n)",
        f"def later():\n    if True: from {SOURCE} import frechet_noise",
        "from tailtree import frechet_noise",
        f"import {SOURCE}\nitem,printed value\nD̂ (λ tree),42.1\n",
    ],
)
def test_every_form_of_import_is_followed(text):
    assert SOURCE in _imports(_script_part(text))


def test_an_import_inside_a_text_is_none():
    assert _imports(f'"""\nfrom {SOURCE} import frechet_noise\n"""') == ()
