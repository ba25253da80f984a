"""`snakemake --lint`, but for its wish that each rule have a conda environment.

The rules import tailtree, so they run in Snakemake's own.
"""

import re
import subprocess
import sys

command = [sys.executable, "-m", "snakemake", "--lint"]
done = subprocess.run(command, capture_output=True, text=True, check=False)
lints = re.findall(r"^ +\* (.*)", done.stderr, re.MULTILINE)
others = [lint for lint in lints if "conda environment" not in lint]
if others or (done.returncode and not lints):
    sys.exit("\n".join(others) or done.stderr)
