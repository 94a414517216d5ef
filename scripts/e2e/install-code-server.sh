#!/usr/bin/env bash
# Installs a real VS Code, as code-server, into the folder given. Only argon2 needs its native part, and so a compiler.
set -euo pipefail

# The last release for Node 20.
version=4.100.3

mkdir -p "$1"
cd "$1"
[[ -e installed-$version ]] && exit 0

echo '{ "private": true }' >package.json
quiet=(--no-audit --no-fund --loglevel=error)
npm install "${quiet[@]}" --ignore-scripts "code-server@$version"
(cd node_modules/code-server/lib/vscode && npm install "${quiet[@]}" --ignore-scripts --omit=dev)
# Node's own headers save node-gyp a download.
npm_config_nodedir=$(dirname "$(dirname "$(realpath "$(command -v node)")")") \
  npm rebuild argon2 --ignore-scripts=false --build-from-source
touch "installed-$version"
