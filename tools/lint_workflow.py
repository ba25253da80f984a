"""`snakemake --lint`, but for its wish that each rule have a conda environment.

The rules import tailtree, so they run in Snakemake's own.
"""

import json
import subprocess
import sys

command = [sys.executable, "-m", "snakemake", "--lint", "json"]
done = subprocess.run(command, capture_output=True, text=True, check=False)
lints = [
    f"{part['for']}: {lint['title']}"
    for parts in json.loads(done.stdout or "{}").values()
    for part in parts
    for lint in part["lints"]
    if "conda environment" not in lint["title"]
]
sys.exit("\n".join(lints) or (done.stderr if done.returncode and not done.stdout else 0))
