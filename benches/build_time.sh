#!/usr/bin/env bash
# What the library, and a chain with its stepper, add to the release build of a user's crate.
set -euo pipefail
core=$(cd "$(dirname "$0")/../hamiltonian-core" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset CARGO_TARGET_DIR
cargo init --quiet --name user --vcs none
cargo add --quiet --path "$core"
cargo fetch --quiet

build() {
    TIMEFORMAT="| $1 | %1R |"
    time cargo build --quiet --release
}

chain() {
    cat > src/main.rs <<RUST
use hamiltonian_core::prelude::*;
hamiltonian! {
    struct Chain { beta: f64 }
    const N = $1;
    let spring(d) = d^2/2 + beta*d^4/4;
    H(q[N]; p[N]) = sum(i in 0..N, p[i]^2/2 + spring(q[(i + 1) % N] - q[i]));
}
fn main() -> Result<(), Error> {
    let start = std::array::from_fn(|i| (i as f64).sin());
    let mut stepper = Chain { beta: 1.0 }.stepper_with($2::new(), start, 0.1)?;
    stepper.advance_to(1.0)?;
    println!("{:e}", stepper.energy_error());
    Ok(())
}
RUST
    build "A chain of $1 sites with \`$2\`"
}

printf '| Build | Seconds |\n|---|---|\n'
build "The library and its dependencies, cold"
touch src/main.rs
build "An empty program"
chain 100 Mk
chain 1000 Mk
chain 1000 'Hbvm::<8>'
