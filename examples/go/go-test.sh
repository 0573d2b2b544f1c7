# Runs one folder as `go test ./...` would, and writes its JUnit report.
folder=$1 junit=$2
shift 2
packages=$(go list -find -f '{{.Dir}}' ./...) && [ -n "$packages" ] && (cd "$folder") || exit 1
while IFS= read -r package; do
  [ "$package" -ef "$folder" ] && exec gotestsum --junitfile "$junit" -- "$folder" "$@"
done <<END
$packages
END
# This folder is no package of ./...
echo '<testsuite/>' >"$junit"
