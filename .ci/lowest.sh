#!/usr/bin/env bash
# Install the lowest version that pyproject.toml allows of each dependency, and run the commands: .ci/lowest.sh PYTHON
# PYTHON must be 3.11: those versions have no wheels for much later ones.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
place=$(mktemp -d)
trap 'rm -rf "$place"' EXIT
cd "$place"

"${1:-python3}" -m venv env
env/bin/python - "$checkout/pyproject.toml" >lowest.txt <<'PYTHON'
import pathlib, sys, tomllib

project = tomllib.loads(pathlib.Path(sys.argv[1]).read_text())["project"]
for requirement in project["dependencies"] + project["optional-dependencies"].get("gis", []):
    if ">=" not in requirement:
        sys.exit(f"{requirement} declares no lowest version.")
    print(requirement.replace(">=", "=="))
PYTHON
env/bin/pip install --quiet --no-compile --requirement lowest.txt "$checkout"

run() { env/bin/quakeworth "$@" >said.txt 2>&1 || { cat said.txt; echo "Failed: quakeworth $*"; exit 1; }; }
run --help
run assess --help
run example office office
sed -i.kept '/^floor_area/d' office/building.toml
run assess office/building.toml
run hazard 94612
# Pint is loaded only for an unusual unit.
printf '[structure]\nkind = "oscillator"\nperiod = "500 millisecond"\nyield_acceleration = 0.2\n' >oscillator.toml
run inspect oscillator.toml
run example portfolio book
run screen book/inventory.csv --hazard seattle --format xlsx -o screened
run inspect screened/results.xlsx
run scenario book/inventory.csv --shakemap book/grid.xml --format geojson -o shaken
run inspect shaken/results.geojson
run scenario book/inventory.csv --epicenter 37.8,-122.3 --magnitude 6.5 -o what-if
env/bin/python -c "import pyogrio"
env/bin/python "$checkout/.ci/page.py"
echo "The lowest versions run: $(xargs <lowest.txt)"
