//! The contestants and their settings.

use hamiltonian_core::prelude::*;
use hamiltonian_support::problems::Reference;
use hamiltonian_support::timing::time;
use ode_solvers::{Dop853, OutputType, System};
use peers::Server;

use crate::contest::{Ladder, Setting};

/// Step counts from `first` on, each `ratio` times the last.
pub fn step_counts(first: f64, ratio: f64) -> impl Iterator<Item = f64> {
    std::iter::successors(Some(first), move |count| Some(count * ratio)).map(f64::ceil).take(100)
}

/// Tolerances from 1e-6 down, four to a decade.
fn tolerances() -> impl Iterator<Item = f64> {
    (24..=66).map(|quarters| 10f64.powf(-f64::from(quarters) / 4.0))
}

fn ours<'a, S: Hamiltonian<N, Scalar = f64>, const N: usize>(
    name: String,
    system: &'a S,
    orbit: Reference<N>,
    method: impl Method,
    h: f64,
) -> Setting<'a> {
    let end = move || {
        orbit
            .run(system, method, h)
            .map_or(vec![f64::NAN; N], |stepper| stepper.state().as_slice().to_vec())
    };
    Setting { name, run: Box::new(move || time(end)) }
}

pub fn two_step<S: Hamiltonian<N, Scalar = f64>, const N: usize>(
    system: &S,
    orbit: Reference<N>,
) -> Vec<Ladder<'_>> {
    let setting = |steps| {
        ours(
            format!("h = {:.2e}", orbit.time / steps),
            system,
            orbit,
            Mk::new(),
            orbit.time / steps,
        )
    };
    vec![step_counts(4.0 * orbit.time, 1.2).map(setting).collect()]
}

/// HBVM with fixed and with adaptive steps.
pub fn hbvm<
    S: Hamiltonian<N, Scalar = f64>,
    const N: usize,
    const STAGES: usize,
    const NODES: usize,
>(
    system: &S,
    orbit: Reference<N>,
) -> [Ladder<'_>; 2] {
    let name =
        if NODES == 0 { format!("S = {STAGES}") } else { format!("S = {STAGES}, K = {NODES}") };
    let fixed = |steps| {
        let h = orbit.time / steps;
        ours(format!("{name}, h = {h:.3}"), system, orbit, Hbvm::<STAGES, NODES>::new(), h)
    };
    let adaptive = |tolerance| {
        ours(
            format!("{name}, tolerance {tolerance:.1e}"),
            system,
            orbit,
            Hbvm::<STAGES, NODES>::adaptive(tolerance),
            0.1,
        )
    };
    [step_counts(orbit.time / 4.0, 1.02).map(fixed).collect(), tolerances().map(adaptive).collect()]
}

/// Each order, with and without `fast_math`, in batches of each of the `sizes`.
pub fn heyoka<'a>(
    server: &'a Server,
    problem: &'a str,
    end: f64,
    states: &'a [f64],
    sizes: &[usize],
) -> Vec<Ladder<'a>> {
    let ladder = |size: usize, fast_math: bool| {
        let setting = |order| {
            let request = format!("heyoka {problem} {end} {order} {fast_math} {size}");
            let batch = if size > 1 { format!(", batch of {size}") } else { String::new() };
            let name =
                format!("order {order}{}{batch}", if fast_math { ", `fast_math`" } else { "" });
            Setting { name, run: Box::new(move || server.ask(&request, states)) }
        };
        (9..=22).map(setting).collect()
    };
    sizes.iter().flat_map(|&size| [ladder(size, false), ladder(size, true)]).collect()
}

pub fn odeint<'a>(
    server: &'a Server,
    problem: &'a str,
    end: f64,
    start: &'a [f64],
) -> Vec<Ladder<'a>> {
    let setting = |steps: f64| Setting {
        name: format!("h = {:.2e}", end / steps),
        run: Box::new(move || server.ask(&format!("{problem} {end} {steps}"), start)),
    };
    vec![step_counts(4.0 * end, 1.2).map(setting).collect()]
}

/// Hamilton's equations for ode_solvers, from the generated gradient.
struct Flow<'a, S>(&'a S);

impl<S: Hamiltonian<N, Scalar = f64>, const N: usize> System<f64, ode_solvers::SVector<f64, N>>
    for Flow<'_, S>
{
    fn system(
        &self,
        _: f64,
        y: &ode_solvers::SVector<f64, N>,
        rate: &mut ode_solvers::SVector<f64, N>,
    ) {
        let gradient = self.0.gradient(&y.data.0[0].into());
        for q in 0..N / 2 {
            (rate[q], rate[q + N / 2]) = (gradient[q + N / 2], -gradient[q]);
        }
    }
}

/// The time and state after each step of Dop853, or nothing if it fails.
pub fn dop853_steps<S: Hamiltonian<N, Scalar = f64>, const N: usize>(
    system: &S,
    start: [f64; N],
    end: f64,
    tolerance: f64,
) -> Vec<(f64, [f64; N])> {
    // The crate's defaults, but for no limit on the steps, no stiffness test and no dense output.
    let mut solver = Dop853::from_param(
        Flow(system),
        0.0,
        end,
        end,
        start.into(),
        tolerance,
        tolerance,
        0.9,
        0.0,
        0.333,
        6.0,
        end,
        0.0,
        u32::MAX,
        u32::MAX,
        OutputType::Sparse,
    );
    if solver.integrate().is_err() {
        return Vec::new();
    }
    solver.x_out().iter().zip(solver.y_out()).map(|(t, y)| (*t, y.data.0[0])).collect()
}

pub fn dop853<S: Hamiltonian<N, Scalar = f64>, const N: usize>(
    system: &S,
    orbit: Reference<N>,
) -> Vec<Ladder<'_>> {
    let setting = |tolerance| {
        let end = move || {
            dop853_steps(system, orbit.start, orbit.time, tolerance)
                .last()
                .map_or([f64::NAN; N], |step| step.1)
                .to_vec()
        };
        Setting { name: format!("tolerance {tolerance:.1e}"), run: Box::new(move || time(end)) }
    };
    vec![tolerances().map(setting).collect()]
}
