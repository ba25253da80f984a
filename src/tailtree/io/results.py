"""Reading a results folder."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from tailtree.io.output import read_csv


class Folder(dict[str, pd.DataFrame]):
    """The CSV tables of a folder by name, each read when first asked for."""

    def __init__(self, path: str | Path, text_columns: Sequence[str] = ()) -> None:
        """Remember the folder, and the columns to read as text. No file is read yet."""
        self.path, self.text_columns = Path(path), text_columns

    def __missing__(self, name: str) -> pd.DataFrame:
        self[name] = read_csv(self.path / f"{name}.csv", self.text_columns)
        return self[name]


@dataclass(frozen=True)
class Results:
    """The results folder of a study."""

    root: Path

    def scenario(self, name: str, text_columns: Sequence[str] = ()) -> Folder:
        """Return a simulation scenario's CSV tables by name, keeping `text_columns` as text."""
        return Folder(self.root / "simulation" / name, text_columns)

    def folder(self, name: str, text_columns: Sequence[str] = ()) -> Folder:
        """Return the CSV tables of a subfolder by name, keeping `text_columns` as text."""
        return Folder(self.root / name, text_columns)

    def image(self, name: str) -> bytes:
        """Return the bytes of a study's figure, from its PNG file."""
        return (self.root / "figures" / f"{name}.png").read_bytes()
