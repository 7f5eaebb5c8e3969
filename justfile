# List the recipes
default:
    @just --list

# Reproduce the paper's figures into target/reproduction
reproduce *figures:
    cargo run --release -- reproduce {{figures}}

# Run the tests
test:
    cargo test

# Check formatting, lints and the API's documentation
lint:
    cargo fmt --all --check
    cargo clippy --workspace --all-targets -- -D warnings
    RUSTDOCFLAGS="-D warnings" cargo doc --no-deps

# Run everything that continuous integration runs
ci:
    bash .ci/run

# Build the Python package, and run its tests and lints in a throwaway environment
python:
    bash .ci/python

# Run the benchmarks, or with "test" only try each once
bench how="bench":
    cargo {{how}} --bench speed --bench ratios --bench loops

# Time the engine against another commit, the two builds taking turns
against commit="1edf646" how="bench":
    CARGO_TARGET_DIR=target cargo install --locked --force --git "file://$PWD" --rev "$(git rev-parse {{commit}})" --root target/baseline
    LQAC_BASELINE="$PWD/target/baseline/bin/lqac" cargo {{how}} --bench ratios

# Time the Python package against python-control and statsmodels, taking turns
compare package="./python" *flags:
    #!/usr/bin/env bash
    set -euo pipefail
    environment=$(mktemp -d)
    trap 'rm -rf "$environment"' EXIT
    python3 -m venv "$environment"
    "$environment/bin/pip" install --quiet "{{package}}[test]"
    # Without -P, the sources beside the script would hide the installed package.
    OPENBLAS_NUM_THREADS=1 "$environment/bin/python" -P python/benchmark.py {{flags}}

# Run the long sweeps, then the statistical and property tests on 20 fresh seeds
soak first=`date +%s` count="20" sweeps="soak_":
    #!/usr/bin/env bash
    set -euo pipefail
    cargo test --test suite -- --ignored --nocapture {{sweeps}}
    for seed in $(seq {{first}} $(({{first}} + {{count}} - 1))); do
        echo "LQAC_SEED=$seed"
        LQAC_SEED=$seed cargo test --quiet --test suite -- statistics:: commands::figures::figure tune_
        LQAC_SEED=$seed LQAC_CASES=2 cargo test --quiet --test suite -- properties:: files::
    done

# Test a sample of mutants of the library: one in `stride`, from a random offset. With --list, only name them
mutants offset=`echo $(($(date +%s) % 200))` stride="200" *flags:
    command -v cargo-mutants || cargo install --locked --debug cargo-mutants
    test "{{flags}}" = --list || command -v cargo-nextest || cargo install --locked --debug cargo-nextest
    cargo mutants --in-place --no-shuffle --sharding round-robin --shard {{offset}}/{{stride}} {{flags}}
