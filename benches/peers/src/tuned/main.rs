//! Work against precision, with settings found by search. Start it with `benches/peers/run tuned`.

mod contest;
mod energy;
mod entrants;
#[path = "../../../../examples/support/plot.rs"]
mod plot;

use hamiltonian_core::prelude::*;
use hamiltonian_support::problems::*;
use hamiltonian_support::timing::time;
use peers::Server;

use contest::{Ladder, Setting, contest};
use entrants::{dop853, hbvm, heyoka, odeint, step_counts, two_step};
use plot::Panel;

struct Peers {
    heyoka: Server,
    odeint: Server,
}

impl Peers {
    /// One trajectory. `more` holds settings of HBVM beyond those that every problem gets.
    fn single<'a, S: Hamiltonian<N, Scalar = f64>, const N: usize>(
        &'a self,
        [title, problem]: [&'a str; 2],
        system: &'a S,
        orbit: &'a Reference<N>,
        more: Vec<Ladder<'a>>,
    ) -> Panel {
        let usual = [
            hbvm::<S, N, 6, 0>(system, *orbit),
            hbvm::<S, N, 8, 0>(system, *orbit),
            hbvm::<S, N, 10, 0>(system, *orbit),
        ];
        let contestants = vec![
            ("heyoka", heyoka(&self.heyoka, problem, orbit.time, &orbit.start, &[1])),
            ("HBVM", usual.into_iter().flatten().chain(more).collect()),
            ("M_k", two_step(system, *orbit)),
            ("Dop853", dop853(system, *orbit)),
            ("odeint sb3a", odeint(&self.odeint, problem, orbit.time, &orbit.start)),
        ];
        contest(title, contestants, |state| orbit.error(state))
    }

    /// 4,096 trajectories, judged by the worst against heyoka at its highest order.
    fn batch(&self) {
        const END: f64 = 1000.0;
        fn ladder<const STAGES: usize>(starts: &[[f64; 4]]) -> Ladder<'_> {
            let setting = |steps: f64| {
                let ensemble = move || {
                    HenonHeiles
                        .ensemble(starts.iter().copied(), END / steps)
                        .method(Hbvm::<STAGES>::new())
                };
                let ends = move || {
                    ensemble()
                        .final_states(END)
                        .flat_map(|end| end.map_or([f64::NAN; 4], Into::into))
                        .collect()
                };
                Setting {
                    name: format!("S = {STAGES}, h = {:.3}", END / steps),
                    run: Box::new(move || time(ends)),
                }
            };
            step_counts(4.0 * END / STAGES as f64, 1.04).map(setting).collect()
        }
        let starts = regular_starts(4096);
        let (_, reference) = self
            .heyoka
            .ask(&format!("heyoka henon-heiles {END} 24 false 8"), starts.as_flattened());
        let worst = |ends: &[f64]| {
            let errors = ends.chunks(4).zip(reference.chunks(4)).map(|(end, truth)| {
                (SVector::<f64, 4>::from_row_slice(end) - SVector::from_row_slice(truth)).norm()
            });
            errors.max_by(f64::total_cmp).unwrap_or(f64::NAN)
        };
        let contestants = vec![
            (
                "heyoka",
                heyoka(&self.heyoka, "henon-heiles", END, starts.as_flattened(), &[4, 8, 16]),
            ),
            ("HBVM", vec![ladder::<8>(&starts), ladder::<10>(&starts), ladder::<12>(&starts)]),
        ];
        contest("4,096 Hénon-Heiles orbits", contestants, worst);
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global()?;
    let parts: Vec<String> = std::env::args().skip(1).collect();
    let wanted = |part: &str| parts.is_empty() || parts.iter().any(|name| name == part);
    let peers =
        Peers { heyoka: Server::python()?, odeint: Server::start("target/peers/odeint", &[])? };

    println!(
        "| Problem | Integrator | Fastest setting | ms | Error | Speed against heyoka |\n|---|---|---|---|---|---|"
    );
    let mut panels = Vec::new();
    if wanted("henon-heiles") {
        panels.push(peers.single(
            ["Hénon-Heiles", "henon-heiles"],
            &HenonHeiles,
            &HENON_HEILES_10000,
            Vec::new(),
        ));
    }
    if wanted("fput") {
        panels.push(peers.single(["FPUT", "fput"], &Fput, &fput_1000(), Vec::new()));
    }
    if wanted("kepler") {
        let more = hbvm::<_, 4, 10, 16>(&Kepler, KEPLER_1000).into();
        panels.push(peers.single(["Kepler", "kepler"], &Kepler, &KEPLER_1000, more));
    }
    if wanted("batch") {
        peers.batch();
    }
    if !panels.is_empty() {
        plot::save("work_precision", &panels)?;
    }
    if wanted("energy") {
        plot::save("energy", &[energy::picture(&peers.odeint)?])?;
    }
    Ok(())
}
