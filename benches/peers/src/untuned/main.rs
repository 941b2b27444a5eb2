//! `system.adaptive` beside heyoka and REBOUND's IAS15, each at its best decade of tolerance.
//! Start it with `benches/peers/run`.

mod mechanics;
mod race;

use hamiltonian_core::prelude::*;
use hamiltonian_support::suite::{self, Pendulum, Problem, Visitor, tolerances};
use hamiltonian_support::timing::time;
use peers::Server;

use mechanics::{Body, Cart};
use race::{Contestant, best_times, race};

const GRAVITATIONAL: [&str; 4] = ["kepler-0.6", "kepler-0.95", "outer-planets", "pleiades"];

/// The milliseconds of this library and of a peer, at each accuracy.
struct Row {
    name: &'static str,
    ours: [f64; 2],
    peer: [f64; 2],
    /// The most by which a looser tolerance of ours is slower than a tighter one.
    looser: f64,
}

impl Row {
    fn new(name: &'static str, ours: &[Contestant], peer: &[Contestant]) -> Self {
        let looser = suite::looser_is_slower(&ours[0].ladder);
        Self { name, ours: best_times(ours), peer: best_times(peer), looser }
    }

    fn speed(&self, accuracy: usize) -> f64 {
        self.peer[accuracy] / self.ours[accuracy]
    }
}

fn print_table(peer: &str, rows: &[Row]) {
    if rows.is_empty() {
        return;
    }
    println!(
        "\n| Problem | ms at 1e-6 | {peer} | Speed | ms at 1e-10 | {peer} | Speed \
         | Looser is slower by |\n|{}",
        "---|".repeat(8)
    );
    for row in rows {
        let [loose, tight] = [0, 1]
            .map(|k| format!("{:.3} | {:.3} | {:.2}", row.ours[k], row.peer[k], row.speed(k)));
        println!("| {} | {loose} | {tight} | {:.2} |", row.name, row.looser);
    }
    if rows.len() > 1 {
        let speeds = |k| rows.iter().map(move |row| row.speed(k));
        let [loose, tight] = [0, 1].map(|k| suite::geometric_mean(speeds(k)));
        println!("| Geometric mean | | | {loose:.2} | | | {tight:.2} | |");
        let [loose, tight] = [0, 1].map(|k| speeds(k).fold(f64::INFINITY, f64::min));
        let looser = rows.iter().map(|row| row.looser).fold(1.0, f64::max);
        println!("| Worst | | | {loose:.2} | | | {tight:.2} | {looser:.2} |");
    }
}

/// A request for heyoka with `fast_math`, at the order that it chooses for `tolerance`.
fn heyoka(problem: &str, end: f64, tolerance: f64, batch_size: usize) -> String {
    let order = (1.0 - tolerance.ln() / 2.0).ceil();
    format!("heyoka {problem} {end} {order} true {batch_size}")
}

struct Contest {
    python: Server,
    wanted: Vec<String>,
    heyoka: Vec<Row>,
    ias15: Vec<Row>,
}

impl Contest {
    fn wants(&self, name: &str) -> bool {
        self.wanted.is_empty() || self.wanted.iter().any(|wanted| wanted == name)
    }

    /// A problem that is judged against heyoka at order 24.
    fn mechanics<S: Hamiltonian<N, Scalar = f64>, const N: usize>(
        &mut self,
        name: &'static str,
        system: &S,
        start: [f64; N],
    ) {
        const END: f64 = 1000.0;
        if self.wants(name) {
            let (_, truth) = self.python.ask(&heyoka(name, END, 2e-20, 1), &start);
            let reference = std::array::from_fn(|i| truth[i]);
            self.visit(system, &Problem { name, start, end: END, reference });
        }
    }

    /// Pendulums with swings of 0.5 to 2.5, judged by the worst against heyoka at order 24.
    fn ensemble(&self) -> Row {
        const END: f64 = 100.0;
        let starts: Vec<_> = (0..512).map(|k| [0.5 + f64::from(k) / 256.0, 0.0]).collect();
        let ask = |tolerance, size| {
            self.python.ask(&heyoka("pendulum", END, tolerance, size), starts.as_flattened())
        };
        let (_, truth) = ask(2e-20, 8);
        // One pendulum may end near q = 0 or p = 0, so its error is relative to its swing.
        let worst = |ends: &[f64]| {
            let errors = ends.iter().zip(&truth).map(|(end, truth)| (end - truth).abs());
            let relative = errors.enumerate().map(|(i, error)| error / starts[i / 2][0]);
            relative.max_by(f64::total_cmp).unwrap_or(f64::NAN)
        };
        let ours = |tolerance| {
            time(|| {
                let ensemble = Pendulum.ensemble(starts.iter().copied(), 0.1);
                let ends = ensemble.method(Adaptive::new(tolerance)).final_states(END);
                ends.flat_map(|end| end.map_or([f64::NAN; 2], Into::into)).collect()
            })
        };
        let mut field = vec![Contestant::new(tolerances(), worst, ours)];
        for size in [4, 8, 16] {
            let run = move |tolerance| ask(tolerance, size);
            field.push(Contestant::new(tolerances().skip(2), worst, run).finalists());
        }
        race(&mut field);
        Row::new("512 pendulums", &field[..1], &field[1..])
    }
}

impl Visitor for Contest {
    fn visit<S: Hamiltonian<N, Scalar = f64>, const N: usize>(
        &mut self,
        system: &S,
        problem: &Problem<N>,
    ) {
        let &Problem { name, start, end, .. } = problem;
        if !self.wants(name) {
            return;
        }
        eprintln!("{name}");
        let error = |state: &[f64]| problem.error(state);
        let solve = |tolerance| -> Result<_, Error> {
            let mut stepper = system.adaptive(start, tolerance)?;
            stepper.advance_to(end)?;
            Ok(stepper.state().as_slice().to_vec())
        };
        let ours = |tolerance| time(|| solve(tolerance).unwrap_or_default());
        let taylor = |tolerance| self.python.ask(&heyoka(name, end, tolerance, 1), &start);
        let mut field = vec![
            Contestant::new(tolerances(), error, ours),
            Contestant::new(tolerances(), error, taylor).finalists(),
        ];
        if GRAVITATIONAL.contains(&name) {
            // IAS15's epsilon bounds its last term, which is far larger than the error.
            let epsilons = (1..=10).map(|digits| 1.0 / 10f64.powi(digits));
            let run = |epsilon| self.python.ask(&format!("ias15 {name} {end} {epsilon}"), &start);
            field.push(Contestant::new(epsilons, error, run).finalists());
        }
        race(&mut field);
        self.heyoka.push(Row::new(name, &field[..1], &field[1..2]));
        if field.len() > 2 {
            self.ias15.push(Row::new(name, &field[..1], &field[2..]));
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global()?;
    let wanted: Vec<String> = std::env::args().skip(1).collect();
    let names: Vec<&str> = suite::names().chain(["rigid-body", "cart", "ensemble"]).collect();
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        return Err(format!("`{unknown}` is not one of {}", names.join(", ")).into());
    }
    let mut contest = Contest { python: Server::python()?, wanted, heyoka: vec![], ias15: vec![] };
    suite::visit_each(&mut contest);
    print_table("heyoka", &contest.heyoka);
    print_table("IAS15", &contest.ias15);
    contest.heyoka.clear();
    contest.mechanics("rigid-body", &Body { inertia: [1.0, 2.0, 4.0] }, [0.5, 1.0, 0.25]);
    contest.mechanics("cart", &Cart, [0.0, 2.0, 0.0, 0.0]);
    print_table("heyoka", &contest.heyoka);
    if contest.wants("ensemble") {
        print_table("heyoka's batch mode", &[contest.ensemble()]);
    }
    Ok(())
}
