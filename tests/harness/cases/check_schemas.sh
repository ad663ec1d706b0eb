#!/usr/bin/env bash
# The corpus, the example histories and a case just written fit the schemas, and spoilt files do not.
# Usage: check_schemas.sh TMFUZZ JSONSCHEMA
set -euo pipefail
shopt -s globstar
tmfuzz=$1 jsonschema=$2
cd "$(dirname "$0")/../../.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fits() {
  local schema=$1
  shift
  # Spaces in the path would need escaping in a URI; a link has none.
  ln -sfn "$PWD/docs/schemas" "$scratch/schemas"
  PYTHONWARNINGS=ignore "$jsonschema" --base-uri "file://$scratch/schemas/" "${@/#/--instance=}" "docs/schemas/$schema.schema.json"
}

refuses() {
  sed "$3" "$2" >"$scratch/spoilt.json"
  if fits "$1" "$scratch/spoilt.json" 2>/dev/null; then
    echo "the $1 schema accepts $2 after $3" >&2
    exit 1
  fi
}

"$tmfuzz" shrink corpora/papers/nestm-figure-4.json -o "$scratch/fresh.json" >/dev/null || (($? == 1))
fits case "$scratch/fresh.json" corpora/**/*.json
fits history tests/fixtures/histories/*.json
refuses case "$scratch/fresh.json" 's/"until"/"untill"/'
refuses case "$scratch/fresh.json" 's/"committed"/"done"/'
refuses history tests/fixtures/histories/zombie.json 's/"value"/"val"/'
