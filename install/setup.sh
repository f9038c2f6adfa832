#!/usr/bin/env bash
# Makes .venv for this checkout, on an importable Firedrake or else on one built once per user.
#   PYTHON      the interpreter to start from (default: python3)
#   TDGL_CACHE  where builds are kept (default: ~/.cache/tdgl)
set -euo pipefail
recipes=$(cd "$(dirname "$0")" && pwd)
checkout=$(dirname "$recipes")
cache=${TDGL_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/tdgl}
export PYTHON=${PYTHON:-python3}
mkdir -p "$cache"
cache=$(cd "$cache" && pwd)
log=$cache/install.log

fail() { printf 'install: %s\n' "$@" >&2; exit 1; }
key() { sha256sum | cut -c1-12; }

# Runs a command with its output in the log, and a sign of life every 30 seconds.
stage() {
  local title=$1 start=$SECONDS ticker status=0
  echo "==> $title" | tee -a "$log"
  (while sleep 30 >/dev/null 2>&1 && kill -0 $$ 2>/dev/null; do
    printf '    %4d s  %.90s\n' $((SECONDS - start)) "$(tail -n 1 "$log")"
  done) 9>&- &
  ticker=$!
  "${@:2}" >>"$log" 2>&1 || status=$?
  kill $ticker 2>/dev/null || true
  if [ $status -ne 0 ]; then
    tail -n 25 "$log" >&2
    fail "this stage failed: $title" "the log is $log; the same command goes on from here"
  fi
}

# Installs those packages of the given lists that are missing.
debian_packages() {
  local missing=() package sudo=()
  for package in $(cat "$@"); do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
      missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  if [ "$(id -u)" -ne 0 ]; then
    echo "Missing Debian packages: ${missing[*]}"
    { command -v sudo >/dev/null && sudo true; } ||
      fail "as root, run: apt-get install ${missing[*]}" "then run make again"
    sudo=(sudo)
  fi
  stage "Debian's package lists" "${sudo[@]}" apt-get update
  stage "${#missing[@]} Debian packages" "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y --no-install-recommends "${missing[@]}"
}

has_firedrake() {
  OMP_NUM_THREADS=1 "$1" -c "
import firedrake as fd
assert abs(fd.assemble(1 * fd.dx(fd.UnitSquareMesh(2, 2))) - 1) < 1e-12" >/dev/null 2>&1
}

# Fails, and prints the version, if it is older than setup.cfg asks for.
firedrake_is_recent() {
  "$1" - "$checkout/setup.cfg" <<'END'
import importlib.metadata, pathlib, re, sys
needed = re.search(r"firedrake>=([\d.]+)", pathlib.Path(sys.argv[1]).read_text())[1]
found = importlib.metadata.version("firedrake")
numbers = [[int(n) for n in re.findall(r"\d+", version)[:2]] for version in (found, needed)]
sys.exit(numbers[0] < numbers[1] and f"Firedrake {found} is too old: tdgl needs {needed} or newer")
END
}

build() {
  local title=$1 recipe=$2 folder=$3
  [ -f "$folder/complete" ] && return
  stage "$title" "$recipes/$recipe" "${@:3}"
  touch "$folder/complete"
}

# Sets PYTHON to the interpreter of the shared build.
build_firedrake() {
  local petsc firedrake
  "$PYTHON" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
    fail "Firedrake needs Python 3.11 or newer: run make install PYTHON=/path/to/python3.11"
  petsc=$cache/petsc-$( (cat "$recipes/petsc.sh"; uname -m; . /etc/os-release; echo $ID ${VERSION_ID:-}) | key)
  firedrake=$cache/firedrake-$( (cat "$recipes"/firedrake.{sh,lock}; basename "$petsc"; "$PYTHON" -V) | key)
  exec 9>"$cache/lock"
  flock -n 9 || { echo "Waiting for another build in $cache"; flock 9; }
  build "PETSc, 5 to 10 minutes (log: $log)" petsc.sh "$petsc"
  build "Firedrake, 4 to 8 minutes" firedrake.sh "$firedrake" "$petsc"
  exec 9>&-
  PYTHON=$firedrake/venv/bin/python
}

make_venv() {
  local venv=$checkout/.venv
  "$PYTHON" -m venv --clear --without-pip "$venv" &&
    "$PYTHON" "$recipes/link_environment.py" "$venv" &&
    "$venv/bin/python" -m pip install -c "$recipes/tdgl.lock" pip setuptools &&
    "$venv/bin/python" -m pip install -c "$recipes/tdgl.lock" --no-build-isolation -e "$checkout[dev]"
}

on_debian() { command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; }

# The checkout's own .venv is about to be replaced, so it cannot be the base.
if [ "$("$PYTHON" -c 'import sys; print(sys.prefix)' 2>/dev/null)" = "$checkout/.venv" ]; then
  PYTHON=$(cat "$checkout/.venv/base-python")
fi

if on_debian && [ "$(uname -m)" = aarch64 ]; then debian_packages <(echo python3-gmsh); fi
if has_firedrake "$PYTHON"; then
  firedrake_is_recent "$PYTHON" ||
    fail "upgrade that Firedrake, or leave its environment and let make install build one"
  echo "==> Using the Firedrake that $PYTHON imports"
  if on_debian; then debian_packages "$recipes/debian-run.txt"; fi
elif on_debian; then
  debian_packages "$recipes"/debian-{build,run}.txt
  build_firedrake
else
  fail "$PYTHON cannot import Firedrake, and the automatic build needs Debian or Ubuntu." \
    "Install Firedrake 2026.10 in real mode (https://www.firedrakeproject.org/install.html)," \
    "activate its environment, and run make again."
fi
stage "This checkout's .venv" make_venv
echo "Ready: .venv/bin/tdgl and .venv/bin/python"
