#!/usr/bin/env bash
# Install outside the checkout, from a wheel and from a git URL, and use what was installed.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export TAILTREE_OFFLINE=1
unset TAILTREE_DANUBE

"$root/.venv/bin/python" -m build --outdir "$scratch/dist" "$root" >"$scratch/build.log" 2>&1 ||
    { cat "$scratch/build.log"; exit 1; }
"$root/.venv/bin/python" -m venv "$scratch/env"
export PATH="$scratch/env/bin:$PATH"

use() {
    mkdir "$scratch/$1" && cd "$scratch/$1"
    python -c 'import tailtree as tt; assert "site-packages" in tt.__file__; print(tt.fit(tt.example_river().dropna()))'
    tailtree example --out river.csv
    tailtree fit river.csv --decluster 9 --months 6-8 --out fit >/dev/null
    python -m tailtree prob fit/fit.json --above Mouth=1500
    tailtree init study && cd study
    snakemake --cores 2 --quiet all --configfile config/examples/tiny.yaml
    test -s results/tiny/report.html
    echo "Installed from the $1: works."
}

pip install --quiet --constraint "$root/constraints.txt" "$scratch"/dist/*.whl
use wheel
pip install --quiet --force-reinstall --no-deps "git+file://$root@$(git -C "$root" rev-parse HEAD)"
use repository
