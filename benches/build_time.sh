#!/usr/bin/env bash
# What the library, and a system with its stepper, add to the release build of a user's crate.
# Needs Python 3.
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

# A polynomial of degree 3 and up in six variables, written out with so many terms.
polynomial() {
    python3 - "$1" "$2" > src/main.rs <<'PYTHON'
import itertools, math, sys
names = "abcuvw"
monomials = (m for d in range(3, 9) for m in itertools.combinations_with_replacement(names, d))
terms = [
    f"{math.sin(k + 1) / 100:.6f}*" + "*".join(f"{x}^{m.count(x)}" for x in names if x in m)
    for k, m in zip(range(int(sys.argv[1])), monomials)
]
print(f"""use hamiltonian_core::prelude::*;
fn main() -> Result<(), Error> {{
    let system = hamiltonian!(H(a, b, c; u, v, w) =
        (a^2 + b^2 + c^2 + u^2 + v^2 + w^2)/2 + {" + ".join(terms)});
    system.stepper_with({sys.argv[2]}::new(), [0.1; 6], 0.1)?.advance_to(1.0)
}}""")
PYTHON
    build "A polynomial of $1 terms with \`$2\`"
}

printf '| Build | Seconds |\n|---|---|\n'
build "The library and its dependencies, cold"
for method in Mk 'Hbvm::<8>'; do
    for terms in 2 200 2000; do
        polynomial $terms "$method"
    done
    chain 1000 "$method"
done
