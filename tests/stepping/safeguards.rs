//! What each safeguard of the solvers is for: a case that goes wrong, or costs more, without it.

use std::f64::consts::TAU;

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, runge_kutta};
use hamiltonian_support::problems::*;
use hamiltonian_support::soak::soak;

#[test]
fn the_zigzag_of_a_coarse_step_stays_a_thousandth() {
    let mut stepper = HenonHeiles.stepper(CHAOTIC_START, 0.4).unwrap();
    let worst = soak(&mut stepper, 100_000, |_| 0.0).unwrap();
    assert!(worst.zigzag < 1e-3, "{worst:?}");
}

/// Near the top the mean gradient is small, and the correction along it is far too long.
#[test]
fn a_slow_passage_over_a_barrier_keeps_its_time() {
    let well = hamiltonian!(H(q; p) = p^2/2 - q^2/2 + q^4/4);
    for q in (0..20).map(|i| -1.0 - 0.01 * f64::from(i)) {
        let start = [q, (1e-8 + q * q - q.powi(4) / 2.0).sqrt()];
        let mut stepper = well.stepper(start, 0.4).unwrap();
        stepper.advance_to(20.0).unwrap();
        let exact = runge_kutta(|&[q, p]| [p, q - q * q * q], start, 20.0, 40_000);
        assert_all_near(stepper.state().as_slice(), &exact, 0.03);
    }
}

#[test]
fn a_solve_on_the_flat_floor_of_a_well_says_nothing_of_its_walls() {
    let mut stepper = hamiltonian!(H(q; p) = p^2/2 + q^8).stepper([0.0, 1.0], 0.02).unwrap();
    stepper.advance_to(200.0).unwrap();
    assert!(stepper.stats().max_energy_defect < 3e-15, "{:?}", stepper.stats());
}

/// The error of each solve has a steady sign, and so has that of a rule with too few nodes.
#[test]
fn adaptive_steps_leave_room_for_errors_that_add_up() {
    for (e, tolerance, allowed) in [(0.6_f64, 1e-8, 7e-8), (0.95, 1e-12, 2e-8)] {
        let start = [1.0 - e, 0.0, 0.0, ((1.0 + e) / (1.0 - e)).sqrt()];
        let mut stepper = Kepler.adaptive(start, tolerance).unwrap();
        stepper.advance_to(100.0 * TAU).unwrap();
        assert_all_near(stepper.state().as_slice(), &start, allowed);
    }
}

#[test]
fn a_solve_that_goes_astray_is_given_up_early() {
    let mut stepper = Kepler.adaptive([1.0 - 0.95, 0.0, 0.0, 39f64.sqrt()], 1e-4).unwrap();
    stepper.advance_to(1000.0 * TAU).unwrap();
    assert!(stepper.stats().iterations < 104_000, "{:?}", stepper.stats());
}

#[test]
fn a_start_does_not_polish_its_first_guess() {
    let mut stepper = Fput.stepper(sine_wave(), 0.1).unwrap();
    for frame in 0..200 {
        stepper.advance_to(stepper.time() + 0.09 + 1e-5 * f64::from(frame)).unwrap();
    }
    assert!(stepper.stats().iterations < 900, "{:?}", stepper.stats());
}

/// The argument is so flat at its zeros that rounding blurs them.
#[test]
fn a_blurred_kink_takes_one_step_to_land_on() {
    let level = 1.0 - 1e-4;
    let notch = hamiltonian!(#[approximate] H(q; p) = p^2/2 + q^2/2 + 100*abs(cos(q) - level));
    let mut stepper = notch.adaptive([0.0, 0.1], 1e-12).unwrap();
    stepper.advance_to(20.0).unwrap();
    assert!(stepper.stats().steps < 268, "{:?}", stepper.stats());
}
