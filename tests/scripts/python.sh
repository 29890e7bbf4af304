# shellcheck shell=bash
# The steps of ./run test for the Python package.

# in_python COMMAND...: runs it in the package's folder, in an environment under target/ that has the test tools.
in_python() (
    local home=$ROOT/target/python package=$ROOT/host-sim/python
    if ! cmp -s "$package/pyproject.toml" "$home/venv/pyproject.toml"; then
        need_python_module ensurepip python3-venv
        say "Installing the Python package and its test tools in $home/venv."
        "$PYTHON" -m venv --clear "$home/venv"
        "$home/venv/bin/pip" install --quiet --no-compile --editable "${package}[test]" >&2
        cp "$package/pyproject.toml" "$home/venv"
    fi
    need make make
    export PATH=$home/venv/bin:$PATH MBAL_CACHE=${MBAL_CACHE:-$home/cache}
    cd "$package"
    "$@"
)

step_python() {
    in_python ruff format --check
    in_python ruff check
    in_python mypy
    in_python pytest -q tests/test_controller.py tests/test_model.py tests/test_estimator.py tests/test_export.py
}

# All the tests, with the cache, the exports, cost, tune, the manual and the installs.
step_python_slow() {
    in_python pytest -q -m "slow or not slow"
}

# Long benchmarks of the gallery's plants, which fail if a target is missed. An independent judge gives a second
# opinion, where its folder is beside the checkout.
step_python_plants() {
    local plants=$ROOT/../shared/plants
    in_python python gallery/benchmark.py plants
    [ ! -d "$plants" ] || in_python python "$plants/to_python.py" "$plants"/published/*.py
}

step_python_tuned() {
    local plants=$ROOT/../shared/plants run
    in_python python gallery/benchmark.py tuned
    [ -d "$plants" ] || return 0
    for run in "$ROOT"/target/python/tuned/*.csv; do
        in_python python "$plants/judge.py" "$plants/published/$(basename "$run" .csv).py" "$run"
    done
}

record_python_figures() {
    for table in waits plants real-time linear nonlinear tuned; do
        in_python python gallery/benchmark.py "$table" --record
    done
}
