//! Time and memory of a step on FPUT chains of growing length.

use hamiltonian_core::prelude::*;
use hamiltonian_support::timing::race;

/// Nanoseconds a step and bytes, each for one site.
fn measure<S: Hamiltonian<N, Scalar = f64>, M: Method, const N: usize>(
    chain: &S,
    method: M,
    h: f64,
) -> Result<String, Error> {
    // The same wavelength at every length, so that the work of a site is the same.
    let start = SVector::from_fn(|i, _| {
        if i < N / 2 { (std::f64::consts::TAU * i as f64 / 32.0).sin() } else { 0.0 }
    });
    let mut built = None;
    let heap = allocation_counter::measure(|| built = Some(chain.stepper_with(method, start, h)))
        .bytes_current;
    let mut stepper = built.expect("the closure has run")?;
    let (sites, steps) = (N as f64 / 2.0, 200);
    let [seconds] =
        race(15, [&mut || (0..steps).for_each(|_| stepper.step().expect("the step is stable"))]);
    let bytes = heap as f64 + size_of_val(&stepper) as f64;
    Ok(format!("{:.0} | {:.0}", seconds * 1e9 / f64::from(steps) / sites, bytes / sites))
}

macro_rules! row {
    ($($sites:literal),*) => {$({
        let chain = hamiltonian! {
            const N = $sites;
            let spring(d) = d^2/2 + d^4/4;
            H(q[N]; p[N]) = sum(i in 0..N, p[i]^2/2 + spring(q[(i + 1) % N] - q[i]))
        };
        println!("| {} | {} | {} |", $sites, measure(&chain, Mk::new(), 0.05)?, measure(&chain, Hbvm::<8>::new(), 2.0)?);
    })*};
}

fn main() -> Result<(), Error> {
    println!(
        "| Sites | M_k, ns a site | Bytes a site | HBVM, ns a site | Bytes a site |\n|---|---|---|---|---|"
    );
    row!(32, 320, 3200);
    Ok(())
}
