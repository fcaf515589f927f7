#!/bin/sh
# Double-click this file. It installs voi the first time, and starts the app. On Linux, run it with sh.
launch="$(dirname "$0")/launcher/launch.py"

if [ ! -f "$launch" ]; then
    echo "This file needs the rest of voi's folder beside it. Put it back there, or download voi again."
    exit 1
fi

# python.org and Homebrew put Python in these, which a terminal's PATH may lack.
PATH="$PATH:/usr/local/bin:/opt/homebrew/bin"
# Versions for which every package is known to be made come first.
for name in python3.13 python3.12 python3.11 python3.14 python3; do
    python=$(command -v "$name") || continue
    # Apple's own is too old, and running it offers to install tools for programmers.
    if [ "$python" = /usr/bin/python3 ] && [ "$(uname)" = Darwin ]; then continue; fi
    if "$python" -c "import sys; sys.exit(sys.version_info < (3, 11))" >/dev/null 2>&1; then
        exec "$python" -I "$launch" "$@"
    fi
done

echo "voi needs Python 3.11 or later. This computer has no Python, or only one that is too old."
echo "Install Python 3.13 from https://www.python.org/downloads/ and then double-click this file again."
exit 1
