#!/usr/bin/env bash
# Sets up .venv from the versions in requirements.txt, then does what was asked.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")"

usage() {
  cat <<'TEXT'
./reproduce.sh              regenerate results/ (resumes if it was interrupted)
./reproduce.sh --download   the same, after fetching the full stress table
./reproduce.sh quick        a small version, into results/quick/
./reproduce.sh alarm1       one data set alone
./reproduce.sh --redraw     tables and figures from the saved runs, with no search
./reproduce.sh test         lint, types and tests; further arguments go to pytest
./reproduce.sh test-floors  the tests alone; likewise
./reproduce.sh lab          JupyterLab; further arguments go to jupyter lab
./reproduce.sh docs         the manual and the course as a static site, into build/site/
./reproduce.sh benchmark    compare with other structure learners

docs/reproduction.md has every option. Set PYTHON to choose the interpreter that .venv is made from.
TEXT
}

make_venv() {
  .venv/bin/python -c 'import pip, sys; sys.exit(sys.version_info < (3, 14))' 2>/dev/null && return
  local python newest
  for newest in 14 99; do # pgmpy has no release for Python 3.15, so that comes last
    for python in ${PYTHON:-python3 python3.14 python3.15 python}; do
      if "$python" -c "import sys; sys.exit(not (3, 14) <= sys.version_info[:2] <= (3, $newest))" 2>/dev/null; then
        "$python" -m venv --clear .venv
        return
      fi
    done
  done
  echo "Python 3.14 or newer is needed. Install it, or name it: PYTHON=/path/to/python $0" >&2
  exit 1
}

pip_install() { # building these from source takes compilers and an hour
  .venv/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
    --only-binary numpy,scipy,numba,llvmlite,pybnesian "$@"
}

install_package() {
  pip_install -c requirements.txt -e ".[$1]" && return
  echo "The versions in requirements.txt did not install; they may have no wheels for this Python or machine." >&2
  echo "Trying the newest versions that do. Results may then differ a little from the committed ones." >&2
  pip_install -e ".[$1]"
}

install_peers() { # one by one: the benchmark reports a peer that is missing
  local peer
  for peer in $(.venv/bin/python -c 'import tomllib
print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["peers"])'); do
    pip_install -c requirements.txt "$peer" || echo "$peer did not install; going on without it." >&2
  done
}

lint_scripts() { # the live pages' JavaScript
  if ! command -v npm >/dev/null; then
    echo "There is no npm on PATH, so the JavaScript was not linted. It needs Node.js 26." >&2
    return
  fi
  npm install --prefix .ci --no-package-lock --no-audit --no-fund --ignore-scripts --prefer-offline --loglevel=error
  .ci/node_modules/.bin/eslint --config .ci/eslint.config.mjs --max-warnings 0 orderlearn
}

once() { # once STEP EXTRAS: skipped until the pins, the metadata or the checkout's place change
  local stamp=".venv/installed-$2" state
  state=$({ pwd -P && cat requirements.txt pyproject.toml; } | cksum)
  [ "$(cat "$stamp" 2>/dev/null)" = "$state" ] && return
  make_venv
  echo "Installing into .venv ($2); the first time takes a few minutes." >&2
  "$1" "$2"
  echo "$state" >"$stamp"
}

rehearse() { # runs lesson 1 out of sight, which compiles what it needs; skipped until the code changes
  local root=$PWD state folder
  state=$(find orderlearn -name '*.py' -exec cat {} + | cksum)
  [ "$(cat .venv/rehearsed 2>/dev/null)" = "$state" ] && return
  folder=$(mktemp -d) # for the files that the lesson saves
  (cd "$folder" && IPYTHONDIR=. MPLBACKEND=agg python -m IPython "$root"/notebooks/1-*.ipynb) &&
    echo "$state" >.venv/rehearsed
  rm -r "$folder"
}

export PATH="$PWD/.venv/bin:$PATH"
unset PYTHONDONTWRITEBYTECODE # pip skips compiling, so Python must keep what it compiles on first import
case "${1:-}" in
-h | --help | help)
  usage
  ;;
test)
  once install_package notebook,dask,docs,test
  python -m ruff check .
  python -m ruff format --check .
  lint_scripts
  python -m mypy
  orderlearn compile
  exec python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile "${@:2}"
  ;;
test-floors) # the oldest versions that we accept are the pinned ones
  once install_package notebook,dask,docs,test
  exec python -m pytest "${@:2}"
  ;;
lab)
  once install_package notebook
  rehearse </dev/null >/dev/null 2>&1 &
  # A default only, so --port still wins. A port in use gives the next free one.
  export JUPYTER_PORT="${JUPYTER_PORT:-8888}"
  [ "$(id -u)" != 0 ] || [[ " $* " == *" --allow-root "* ]] || set -- "$@" --allow-root
  # It listens on loopback only, and opens on the list of notebooks.
  exec python -m jupyterlab --LabApp.default_url=/lab/tree/notebooks/README.md \
    --LabApp.app_settings_dir="$PWD/docs/lab" "${@:2}"
  ;;
docs)
  once install_package docs
  exec python docs/build.py "${@:2}"
  ;;
benchmark)
  once install_package notebook
  once install_peers peers
  exec orderlearn benchmark "${@:2}"
  ;;
*)
  once install_package notebook
  exec orderlearn reproduce "$@"
  ;;
esac
