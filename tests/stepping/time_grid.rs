//! Any start, direction and target, and changes between steps.

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near};
use hamiltonian_support::each_method;
use hamiltonian_support::problems::*;

fn oscillator<M: Method>(method: M, h: f64) -> Stepper<Oscillator, M, 2> {
    Oscillator.stepper_with(method, [1.0, 0.0], h).unwrap()
}

#[track_caller]
fn assert_phase<M: Method>(stepper: &Stepper<Oscillator, M, 2>, phase: f64, tolerance: f64) {
    assert_all_near(stepper.state().as_slice(), &[phase.cos(), -phase.sin()], tolerance);
}

#[test]
fn a_target_within_rounding_of_the_grid_takes_no_sliver() {
    for (span, steps) in [(0.05, 11), (1.0, 49), (0.3, 3), (1e-30, 7), (100.0, 3000)] {
        let mut stepper = oscillator(Mk::new(), span / steps as f64);
        stepper.advance_to(span).unwrap();
        assert_eq!((stepper.time(), stepper.stats().steps), (span, steps));
    }
    for start in [0.0, -50.0, 1e9] {
        let (mut added, mut multiplied) =
            (oscillator(Mk::new(), 0.01), oscillator(Mk::new(), 0.01));
        added.set_time(start).unwrap();
        multiplied.set_time(start).unwrap();
        for frame in 1..=3000 {
            added.advance_to(added.time() + 0.03).unwrap();
            multiplied.advance_to(start + 0.03 * f64::from(frame)).unwrap();
        }
        assert_eq!((added.stats().steps, multiplied.stats().steps), (9000, 9000));
        assert_phase(&multiplied, 90.0, 1e-7);
    }
}

#[test]
fn short_last_steps_and_empty_spans() {
    fn check<M: Method>(method: M) {
        let mut stepper = oscillator(method, 0.7);
        stepper.advance_to(0.0).unwrap();
        assert_eq!((stepper.state().as_slice(), stepper.stats().steps), (&[1.0, 0.0][..], 0));
        for target in [1e-300, 0.01, 1.0, 1.0 + 1e-13] {
            stepper.advance_to(target).unwrap();
            assert_eq!(stepper.time(), target);
            assert_phase(&stepper, target, 2e-5);
        }
    }
    each_method!(check);
}

#[test]
fn backward_with_a_step_of_either_sign() {
    fn check<M: Method>(method: M) {
        for h in [0.01, -0.01] {
            let mut stepper = Oscillator.stepper_with(method, [2.0, 1.0], h).unwrap();
            stepper.advance_to(-5.0).unwrap();
            assert_all_near(
                stepper.state().as_slice(),
                &[1.526248645589591, -1.6341863638630507],
                2e-9,
            );
            stepper.step().unwrap();
            assert_eq!(stepper.time() > -5.0, h > 0.0);
        }
    }
    each_method!(check);
}

#[test]
fn random_targets_from_a_late_start() {
    fn check<M: Method>(method: M) {
        let (mut stepper, mut rng) = (oscillator(method, 0.01), fastrand::Rng::with_seed(1));
        stepper.set_time(-1e5).unwrap();
        for _ in 0..300 {
            let target = stepper.time() + (rng.f64() - 0.5) * 10f64.powi(rng.i32(-9..=1));
            stepper.advance_to(target).unwrap();
            assert_eq!(stepper.time(), target);
            assert_phase(&stepper, target + 1e5, 1e-8);
            assert_near(stepper.energy_error(), 0.0, 2e-15);
        }
    }
    each_method!(check);
}

#[test]
fn time_is_a_product_and_does_not_drift() {
    let mut stepper = oscillator(Mk::new(), 0.1);
    for step in 1..=1_000_000 {
        stepper.step().unwrap();
        assert_eq!(stepper.time(), 0.1 * f64::from(step));
    }
}

#[test]
fn state_step_and_parameters_change_between_steps() {
    hamiltonian! {
        struct Spring { k: f64 }
        H(q; p) = p^2/2 + k*q^2/2;
    }
    fn check<M: Method>(method: M) {
        let mut stepper = Spring { k: 1.0 }.stepper_with(method, [1e6, 0.0], 0.01).unwrap();
        stepper.advance_to(1.0).unwrap();
        stepper.set_state([1e-6, 0.0]).unwrap();
        assert_eq!(stepper.energy_error(), 0.0);
        stepper.advance_to(2.0).unwrap();
        stepper.set_step(0.003).unwrap();
        stepper.advance_to(3.0).unwrap();
        stepper.set_system(Spring { k: 4.0 }).unwrap();
        stepper.advance_to(4.0).unwrap();
        let (q, p) = (2f64.cos(), -2f64.sin());
        assert_near(stepper.state()[0] * 1e6, q * 2f64.cos() + p / 2.0 * 2f64.sin(), 1e-9);
        assert_near(stepper.energy_error() * 1e12, 0.0, 1e-14);
        assert_eq!(stepper.system().k, 4.0);
    }
    each_method!(check);
}

#[test]
fn energy_is_exact_under_any_sequence_of_steps() {
    fn check<M: Method>(method: M) {
        let mut stepper = HenonHeiles.stepper_with(method, CHAOTIC_START, 0.1).unwrap();
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..2000 {
            stepper.set_step(rng.f64() * 0.4 - 0.1).unwrap();
            (0..rng.usize(1..4)).for_each(|_| stepper.step().unwrap());
            assert_near(stepper.energy_error(), 0.0, 3e-15);
        }
    }
    check(Mk::new().correction(false));
    check(Hbvm::<4>::new().correction(false));
}
