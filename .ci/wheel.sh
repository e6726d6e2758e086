#!/usr/bin/env bash
# Install as a user would, and run the main job away from the checkout: .ci/wheel.sh PYTHON wheel|git
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
place=$(mktemp -d)
trap 'rm -rf "$place"' EXIT
cd "$place"

"${1:-python3}" -m venv env
if [ "${2:-wheel}" = git ]; then
    env/bin/pip install --quiet "git+file://$checkout"
else
    env/bin/pip wheel --quiet --no-deps --wheel-dir dist "$checkout"
    env/bin/pip install --quiet dist/*.whl
fi
env/bin/python --version
env/bin/quakeworth example office office
env/bin/quakeworth assess office/building.toml
env/bin/quakeworth example portfolio book
env/bin/quakeworth scenario book/inventory.csv --shakemap book/grid.xml
env/bin/python "$checkout/.ci/page.py"

# No extra is installed, and each must say how to get it.
needs() {
    said=$(env/bin/quakeworth "${@:2}" 2>&1) && exit 1
    grep -F "pip install" <<<"$said" | grep -F "[$1]"
}
env/bin/quakeworth example office-assemblies parts
needs frames assess parts/frame.toml
needs p58 assemblies --p58
needs sql screen book/inventory.csv --hazard seattle --to results.sqlite
needs cluster screen book/inventory.csv --hazard seattle --scheduler tcp://127.0.0.1:8786
