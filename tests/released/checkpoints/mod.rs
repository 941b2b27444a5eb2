//! Checkpoints of format 1 open whole, and continue as they did.
//!
//! Release 0.1.0 wrote the files in `format-1`. Never regenerate them. Each line holds a
//! checkpoint, the method and the `situation` that it was saved in, what the stepper showed when
//! it was `saved`, and what it showed when it had `continued` past the `crossings` of y₀ = 0.2.

mod systems;

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near};
use serde_json::Value;

use systems::{Chain, Coupled, Forced, Single, captured_twice, captures};

/// Numbers are stored as text, which every parser reads back exactly.
fn numbers(value: &Value) -> Vec<f64> {
    value.as_str().unwrap().split_whitespace().map(|word| word.parse().unwrap()).collect()
}

fn number(value: &Value) -> f64 {
    numbers(value)[0]
}

fn iteration(options: &Value) -> Iteration {
    match options["iteration"].as_str().unwrap() {
        "Automatic" => Iteration::Automatic,
        "FixedPoint" => Iteration::FixedPoint,
        _ => Iteration::Newton,
    }
}

fn mk(options: &Value) -> Mk {
    let variant = match options["name"].as_str().unwrap() {
        "Mk::plain" => Mk::plain(),
        "Mk::linear" => Mk::linear(),
        _ => Mk::new(),
    };
    variant.iteration(iteration(options)).correction(options["correction"] == true)
}

fn hbvm<const S: usize, const K: usize>(options: &Value) -> Hbvm<S, K> {
    let given = |name| options.get(name).map(number);
    let method = given("tolerance").map_or(Hbvm::new(), Hbvm::adaptive);
    let method = given("max_step").map_or(method, |h| method.max_step(h));
    method.iteration(iteration(options)).correction(options["correction"] == true)
}

fn widened<F: Copy + Into<f64>>(values: &[F]) -> Vec<f64> {
    values.iter().map(|&value| value.into()).collect()
}

/// How far a continued run may be from the release's, which solved the same equations.
fn allowance(method: &Value, epsilon: f64) -> f64 {
    let chosen_steps = method.get("tolerance").map_or(0.0, |tolerance| 100.0 * number(tolerance));
    // The guards' weights are not part of the method, and move a step by less than its error.
    let guards = if method["name"] == "Mk::new" { 1e-8 } else { 0.0 };
    let round_off = if epsilon > 1e-10 { 100.0 } else { 1e4 } * epsilon;
    chosen_steps + guards + round_off
}

/// `blank` has other parameters than were saved.
fn check<S: Hamiltonian<N, Scalar: From<f32>>, M: Method, const N: usize>(
    blank: &S,
    method: M,
    case: &Value,
) {
    println!("{} {}", case["method"], case["situation"]);
    let epsilon = if size_of::<S::Scalar>() == 4 { f32::EPSILON.into() } else { f64::EPSILON };
    let checkpoint = serde_json::from_value(case["checkpoint"].clone()).unwrap();
    let opened = Stepper::restore(blank, method, &checkpoint).unwrap();
    // What opens can be saved again, in the present format.
    let reopened = Stepper::restore(blank, method, &opened.checkpoint()).unwrap();
    for mut stepper in [opened, reopened] {
        let (saved, stats) = (&case["saved"], stepper.stats());
        assert_eq!(stepper.time(), number(&saved["time"]));
        assert_eq!(widened(stepper.state().as_slice()), numbers(&saved["state"]));
        assert_eq!(stepper.step_size(), number(&saved["step"]));
        assert_eq!(stepper.work().into(), number(&saved["work"]));
        assert_eq!(stats.max_energy_defect, number(&saved["max_energy_defect"]));
        let counts = [
            stats.steps,
            stats.rejected_steps,
            stats.restarts,
            stats.iterations,
            stats.gradient_evaluations,
            stats.hessian_evaluations,
            stats.uncorrected_steps,
        ];
        assert_eq!(counts.map(|count| count as f64).to_vec(), numbers(&saved["counts"]));
        // H at this point depends on every parameter.
        let probe = SVector::from_fn(|i, _| (((i * i) % 7) as f32 / 8.0 + 0.25).into());
        let energy = number(&saved["energy_at_probe"]);
        assert_near(stepper.system().energy(&probe).into(), energy, 16.0 * epsilon * energy);
        let rounding = 16.0 * epsilon * number(&saved["energy"]).abs().max(1.0);
        assert_near(stepper.energy_error().into(), number(&saved["energy_error"]), rounding);

        let (continued, allowed) = (&case["continued"], allowance(&case["method"], epsilon));
        let zeros = stepper
            .crossings(number(&continued["time"]), Direction::Any, |_, y| y[0] - 0.2.into())
            .map(|zero| zero.unwrap().time);
        assert_all_near(&zeros.collect::<Vec<_>>(), &numbers(&case["crossings"]), 1e-5 + allowed);
        let state = widened(stepper.state().as_slice());
        assert_all_near(&state, &numbers(&continued["state"]), allowed);
        assert_near(stepper.work().into(), number(&continued["work"]), allowed);
        let energy_error = number(&continued["energy_error"]);
        assert_near(stepper.energy_error().into(), energy_error, 8.0 * rounding);
        if case["method"].get("tolerance").is_none() {
            assert_eq!(stepper.stats().steps as f64, numbers(&continued["counts"])[0]);
        }
    }
}

fn cases(file: &str, count: usize) -> Vec<Value> {
    let cases: Vec<_> = file.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(cases.len(), count);
    cases
}

/// Checks cases that were written by M_k or by `Hbvm::<4>`.
fn check_usual<S: Hamiltonian<N, Scalar: From<f32>>, const N: usize>(blank: &S, cases: &[Value]) {
    for case in cases {
        match &case["method"] {
            options if options["name"] == "Hbvm<4, 0>" => check(blank, hbvm::<4, 0>(options), case),
            options => check(blank, mk(options), case),
        }
    }
}

const FORCED: Forced = Forced { k: 9.0, mass: [9.0; 2] };

#[test]
fn every_option() {
    check_usual(&FORCED, &cases(include_str!("format-1/options.jsonl"), 42));
}

#[test]
fn every_situation() {
    check_usual(&FORCED, &cases(include_str!("format-1/situations.jsonl"), 48));
}

#[test]
fn other_stages_and_nodes() {
    for case in &cases(include_str!("format-1/stages.jsonl"), 8) {
        let options = &case["method"];
        match options["name"].as_str().unwrap() {
            "Hbvm<1, 0>" => check(&FORCED, hbvm::<1, 0>(options), case),
            "Hbvm<8, 0>" => check(&FORCED, hbvm::<8, 0>(options), case),
            "Hbvm<16, 0>" => check(&FORCED, hbvm::<16, 0>(options), case),
            _ => check(&FORCED, hbvm::<3, 13>(options), case),
        }
    }
}

#[test]
fn single_precision() {
    let blank = Single { k: 9.0, mass: [9.0; 2] };
    check_usual(&blank, &cases(include_str!("format-1/single.jsonl"), 10));
}

#[test]
fn a_mass_that_varies_and_a_stiff_spring() {
    check_usual(&Coupled { k: 9.0 }, &cases(include_str!("format-1/coupled.jsonl"), 7));
}

#[test]
fn a_large_state() {
    let blank = Chain { mass: [9.0; 33], beta: [9.0; 33] };
    check_usual(&blank, &cases(include_str!("format-1/chain.jsonl"), 4));
}

#[test]
fn captured_parameters() {
    for case in &cases(include_str!("format-1/captures.jsonl"), 1) {
        check(&captures(9.0, [9.0; 3], 9.0), mk(&case["method"]), case);
    }
    for case in &cases(include_str!("format-1/captured-twice.jsonl"), 1) {
        check(&captured_twice(9.0, 8.0, 7.0), mk(&case["method"]), case);
    }
}
