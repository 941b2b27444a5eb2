//! x
use hamiltonian_core::prelude::*;
use hamiltonian_workspace::problems::*;
use hamiltonian_workspace::timing::*;
fn show<S: Hamiltonian<N, Scalar = f64>, M: Method, const N: usize>(
    name: &str,
    s: &S,
    r: &Reference<N>,
    m: M,
    h: f64,
) {
    let t = race(
        std::env::var("R").map_or(15, |r| r.parse().unwrap()),
        [&mut || {
            let _ = std::hint::black_box(r.run(s, m, h));
        }],
    )[0];
    match r.run(s, m, h) {
        Ok(st) => {
            let x = st.stats();
            println!(
                "{name} o{} h={h} {:.3}ms err={:.2e} dH={:.1e} steps={} it={:.2} rej={} rst={} def={:.1e} unc={} ns/it={:.1}",
                M::ORDER,
                t * 1e3,
                r.error(st.state().as_slice()),
                st.energy_error(),
                x.steps,
                x.iterations as f64 / x.steps as f64,
                x.rejected_steps,
                x.restarts,
                x.max_energy_defect,
                x.uncorrected_steps,
                t * 1e9 / x.iterations as f64
            )
        }
        Err(e) => println!("{name} h={h} {e:?}"),
    }
}
fn main() {
    let w = std::env::args().nth(1).unwrap_or("hfk".into());
    if w.contains('h') {
        for h in [1.0, 1.2] {
            show("hh", &HenonHeiles, &HENON_HEILES_10000, Hbvm::<8>::new(), h);
        }
    }
    if w.contains('H') || w.contains('h') {
        for h in [1.88] {
            show("hh", &HenonHeiles, &HENON_HEILES_10000, Hbvm::<10>::new(), h);
        }
    }
    if w.contains('f') {
        show("fput", &Fput, &fput_1000(), Hbvm::<8>::new(), 1000.0 / 418.0);
    }
    if w.contains('k') {
        for t in [5e-14] {
            show("kepler", &Kepler, &KEPLER_1000, Hbvm::<8>::adaptive(t), 0.1);
        }
    }
}
