//! Time, error and work of `system.adaptive` on the suite, at each decade of tolerance.
//!
//! Arguments choose problems by the start of their names, and tolerances; `brief` prints only
//! the summary: `cargo bench --bench suite -- kepler toda 1e-8 1e-12`.

use hamiltonian_core::prelude::*;
use hamiltonian_support::suite::{self, ACCURACIES, Problem, Rung, Visitor};
use hamiltonian_support::timing::time;

/// About how long the runs of one problem are repeated for.
const SECONDS: f64 = 0.4;

struct Bench {
    prefixes: Vec<String>,
    tolerances: Vec<f64>,
    brief: bool,
    ladders: Vec<(&'static str, Vec<Rung>)>,
}

impl Visitor for Bench {
    fn visit<S: Hamiltonian<N, Scalar = f64>, const N: usize>(
        &mut self,
        system: &S,
        problem: &Problem<N>,
    ) {
        if !self.prefixes.iter().any(|prefix| problem.name.starts_with(prefix)) {
            return;
        }
        let run = |tolerance| {
            time(|| {
                let mut stepper = system.adaptive(problem.start, tolerance)?;
                stepper.advance_to(problem.end)?;
                let error = problem.error(stepper.state().as_slice());
                Ok((error, stepper.energy_error(), stepper.stats()))
            })
        };
        let mut runs: Vec<_> = self.tolerances.iter().map(|&tolerance| run(tolerance)).collect();
        let rounds = SECONDS / runs.iter().map(|run| run.0).sum::<f64>();
        for _ in 0..(rounds as usize).clamp(1, 100) {
            for ((best, _), &tolerance) in runs.iter_mut().zip(&self.tolerances) {
                *best = best.min(run(tolerance).0);
            }
        }
        let mut ladder = Vec::new();
        for ((seconds, outcome), &tolerance) in runs.into_iter().zip(&self.tolerances) {
            let error = outcome.map_or(f64::INFINITY, |outcome| outcome.0);
            ladder.push(Rung { tolerance, seconds, error });
            if !self.brief || outcome.is_err() {
                println!("| {} | {tolerance:.0e} | {} |", problem.name, cells(seconds, outcome));
            }
        }
        self.ladders.push((problem.name, ladder));
    }
}

fn cells(seconds: f64, outcome: Result<(f64, f64, Stats), Error>) -> String {
    let (error, energy_error, stats) = match outcome {
        Ok(figures) => figures,
        Err(error) => return error.to_string(),
    };
    let per_step = |count: u64| count as f64 / stats.steps as f64;
    format!(
        "{:.3} | {error:.1e} | {energy_error:.0e} | {} | {} | {:.1} | {:.0} | {:.1} | {:.2}",
        seconds * 1e3,
        stats.steps,
        stats.rejected_steps,
        per_step(stats.iterations),
        per_step(stats.gradient_evaluations),
        per_step(stats.hessian_evaluations),
        seconds * 1e6 / stats.steps as f64,
    )
}

fn summarise(ladders: &[(&str, Vec<Rung>)]) {
    println!("\n| Problem | ms at 1e-6 | ms at 1e-10 | Looser is slower by |\n|---|---|---|---|");
    for (name, ladder) in ladders {
        let [loose, tight] = ACCURACIES.map(|accuracy| {
            suite::fastest_within(ladder, accuracy).map_or("not reached".into(), |rung| {
                format!("{:.3} ({:.0e})", rung.seconds * 1e3, rung.tolerance)
            })
        });
        println!("| {name} | {loose} | {tight} | {:.2} |", suite::looser_is_slower(ladder));
    }
    let [loose, tight] = ACCURACIES.map(|accuracy| {
        suite::geometric_mean(ladders.iter().map(|(_, ladder)| {
            suite::fastest_within(ladder, accuracy).map_or(f64::NAN, |rung| rung.seconds * 1e3)
        }))
    });
    println!("| Geometric mean | {loose:.3} | {tight:.3} | |");
}

fn main() -> Result<(), String> {
    let mut bench = Bench { prefixes: vec![], tolerances: vec![], brief: false, ladders: vec![] };
    // Cargo passes `--bench`.
    for argument in std::env::args().skip(1).filter(|argument| !argument.starts_with("--")) {
        if let Ok(tolerance) = argument.parse() {
            bench.tolerances.push(tolerance);
        } else if argument == "brief" {
            bench.brief = true;
        } else if suite::names().any(|name| name.starts_with(&argument)) {
            bench.prefixes.push(argument);
        } else {
            let names = suite::names().collect::<Vec<_>>().join(", ");
            return Err(format!("`{argument}` is not a tolerance, `brief` or one of {names}"));
        }
    }
    if bench.prefixes.is_empty() {
        bench.prefixes.push(String::new());
    }
    if bench.tolerances.is_empty() {
        bench.tolerances.extend(suite::tolerances());
    }
    if !bench.brief {
        println!(
            "| Problem | Tolerance | ms | Error | Energy error | Steps | Rejected \
             | Iterations a step | Gradients a step | Hessians a step | µs a step |\n|{}",
            "---|".repeat(11)
        );
    }
    suite::visit_each(&mut bench);
    summarise(&bench.ladders);
    Ok(())
}
