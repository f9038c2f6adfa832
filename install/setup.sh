#!/bin/sh
# Finds a Python for the installer in this folder. docs/install.md lists the variables.
cd "$(dirname "$0")/.." || exit 1
for python in ${PYTHON:+"$PYTHON"} python3 python3.13 python3.12 python3.11 python3.10 python3.9 \
  python3.8 python; do
  if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 8))' 2>/dev/null; then
    exec "$python" -m install "$@"
  fi
  [ -z "${PYTHON:-}" ] || break
done
echo "install: ${PYTHON:-python3} is missing or older than 3.8: run make install PYTHON=/path/to/python3" >&2
exit 1
