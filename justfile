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
    cargo fmt --check
    cargo clippy --all-targets -- -D warnings
    RUSTDOCFLAGS="-D warnings" cargo doc --no-deps

# Run everything that continuous integration runs
ci:
    bash .ci/run

# Run the benchmarks
bench:
    cargo bench --bench speed --bench ratios

# Run the benchmarks, then time SciPy and slycot on the same matrices
compare: bench
    #!/usr/bin/env bash
    set -euo pipefail
    environment=$(mktemp -d)
    trap 'rm -rf "$environment"' EXIT
    python3 -m venv "$environment"
    "$environment/bin/pip" install --quiet numpy scipy control slycot
    OPENBLAS_NUM_THREADS=1 "$environment/bin/python" benches/compare.py

# Run the statistical and property tests on 20 fresh seeds, with twice the property cases on each
soak first=`date +%s` count="20":
    #!/usr/bin/env bash
    set -euo pipefail
    for seed in $(seq {{first}} $(({{first}} + {{count}} - 1))); do
        echo "LQAC_SEED=$seed"
        LQAC_SEED=$seed cargo test --quiet --test suite -- statistics:: commands::figures::figure tune_
        LQAC_SEED=$seed LQAC_CASES=2 cargo test --quiet --test suite -- properties:: files::
    done

# Test a sample of mutants of the mathematical modules: one in `stride`, from a random offset
mutants offset=`echo $(($(date +%s) % 28))` stride="28":
    command -v cargo-mutants || cargo install --locked cargo-mutants
    command -v cargo-nextest || cargo install --locked cargo-nextest
    cargo mutants --in-place --no-shuffle --sharding round-robin --shard {{offset}}/{{stride}}
