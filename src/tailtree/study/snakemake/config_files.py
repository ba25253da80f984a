"""Checking the files after --configfile, before Snakemake reads them."""

import sys
from argparse import ArgumentParser
from pathlib import Path

from tailtree.io.files import read_utf8


def check_config_files() -> None:
    """Stop with one message if a config file on the command line is not UTF-8.

    The default profile calls this function. Snakemake itself reports a file that is missing.
    """
    parser = ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="*", type=Path, default=[])
    for path in parser.parse_known_args()[0].configfile:
        if path.is_file():
            try:
                read_utf8(path)
            except ValueError as error:
                sys.exit(f"error: {error}")
