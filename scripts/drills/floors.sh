#!/usr/bin/env bash
# usage: scripts/drills/floors.sh [WRAPPER...]
#
# Installs the lowest version that pyproject.toml allows of each dependency, and runs the planner on them: the example
# with Ray and MLflow, the paper's method, and the file formats. Any warning fails the drill.
# Needs the package index, and uses uv if it is there. The runs go through WRAPPER, which may cut off the network.
set -euo pipefail
project=$(realpath "$(dirname "$0")/../..")
scratch=$(mktemp -d /tmp/floors-XXXXXX)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
python=$scratch/venv/bin/python

python3 - "$project/pyproject.toml" >floors.txt <<'END'
import sys, tomllib

with open(sys.argv[1], "rb") as file:
    for requirement in tomllib.load(file)["project"]["dependencies"]:
        print(requirement.split(",")[0].replace(">=", "=="))
END
cat floors.txt
if command -v uv >/dev/null; then
    uv venv --quiet --python python3 venv
    uv pip install --quiet --python "$python" --constraint floors.txt "$project"
else
    python3 -m venv venv
    "$python" -m pip install --quiet --disable-pip-version-check --constraint floors.txt "$project"
fi

wrapper=("$@")
plan() {
    echo "== $*"
    "${wrapper[@]}" env -u PYTHONPATH -u MLFLOW_TRACKING_URI "$python" -m bdcg_dist "$@" >log.txt 2>&1 ||
        { cat log.txt; echo "FAILED: exit status" >&2; exit 1; }
    if grep -i warning log.txt; then
        echo "FAILED: a warning" >&2
        exit 1
    fi
}
plan output=example work_limit=2
[[ -n $(find mlruns -name report.html) ]] || { echo "FAILED: MLflow has no report" >&2; exit 1; }
quick=(cluster=inline tracking.enabled=false)
plan task=generate generate.format=xlsx output=book
plan task=generate instance.path=book/instance.xlsx generate.format=parquet output=tables
plan instance.path=tables method=bdcg_dp output=paper work_limit=1 "${quick[@]}"
plan task=compare 'compare.methods=[cg_mip]' output=compared work_limit=0.2 "${quick[@]}"
echo "Passed."
