# Runs one file of a tests folder, or for Cargo.toml all other tests, and prints TAP.
if [ "$1" = --only ]; then
  # Cargo is starting a test program, whose .d file names its source.
  unit=$2
  shift 2
  source=$(sed -nE '1s,^[^:]*: (([[:alnum:]_-]+/)*tests/[[:alnum:]_-]+\.rs)( .*)?$,\1,p' "$1.d" 2>/dev/null)
  # "files" does not match a source outside this folder or behind a link.
  path=${0%/*}/$source
  [ -f "$path" ] && [ "$(cd "${path%/*}" && pwd -P)" = "${path%/*}" ] || source=Cargo.toml
  [ "$source" = "$unit" ] && exec "$@"
  exit 0
fi
unit=$1
shift
[ "$unit" = Cargo.toml ] || set -- --tests "$@"
runner="target.'cfg(all())'.runner = ['sh', '$(pwd -P)/cargo-test.sh', '--only', '$unit']"
output=$(cargo test --no-fail-fast --config "$runner" "$@")
code=$?
# Print the results as TAP.
printf '%s\n' "$output" | awk '
  !/^test .* \.\.\. (ok|FAILED|ignored.*)$/ { lines = lines "# " $0 "\n"; next }
  { name = substr($0, 6, index($0, " ... ") - 6) }
  { print (/\. FAILED$/ ? "not ok" : "ok"), ++count, "-", name (/\.\.\. ignored/ ? " # SKIP" : "") }
  END { printf "1..%d\n%s", count, lines }'
exit $code
