//! No intermediate value leaves the range of the number type unnoticed.

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::assert_near;

use crate::state_at;

#[test]
fn pluto_orbits_in_single_precision_and_si_units() {
    let sun = hamiltonian!(#[approximate] #[scalar(f32)]
        H(x, y; u, v) = (u^2 + v^2)/2 - 1.327e20/sqrt(x^2 + y^2));
    let (start, end) = ([4.437e12, 0.0, 0.0, 6112.0], 7.8e9);
    let check = |state: [f64; 4]| assert_near(state[0], 4.433e12, 2e9);
    check(state_at(&mut sun.stepper(start, 86400.0).unwrap(), end));
    check(state_at(&mut sun.stepper_with(Hbvm::<8>::new(), start, 1e8).unwrap(), end));
    each_adaptive!(sun, start, 1e-6, |run| check(state_at(run, end)));
}

#[test]
fn an_electron_orbits_in_single_precision_and_si_units() {
    let atom = hamiltonian!(#[approximate] #[scalar(f32)]
        H(x, y; u, v) = (u^2 + v^2)/(2*9.109e-31) - 2.307e-28/sqrt(x^2 + y^2));
    let (mass, radius) = (9.109e-31_f64, 5.292e-11_f64);
    let speed = (2.307e-28 / (mass * radius)).sqrt();
    let start = [radius as f32, 0.0, 0.0, (mass * speed) as f32];
    let turn = radius / speed;
    let check = |state: [f64; 4]| assert_near(state[0] / radius, 3f64.cos(), 1e-4);
    check(state_at(&mut atom.stepper(start, 0.02 * turn).unwrap(), 3.0 * turn));
    check(state_at(&mut atom.adaptive(start, 1e-6).unwrap(), 3.0 * turn));
}

/// From (0, 2) the particle leaves the potential, and flies on with all its energy.
fn check_escape<S: Hamiltonian<2, Scalar = f64>>(system: S, potential_far_away: f64) {
    let speed = (2.0 * (system.energy(&[0.0, 2.0].into()) - potential_far_away)).sqrt();
    let check = |[q, p]: [f64; 2]| {
        assert_near(p, speed, 1e-9);
        assert_near(q, 1000.0 * speed, 10.0);
    };
    check(state_at(&mut system.stepper([0.0, 2.0], 0.05).unwrap(), 1000.0));
    each_adaptive!(system, [0.0, 2.0], 1e-12, |run| check(state_at(run, 1000.0)));
}

#[test]
fn a_logistic_tail_is_free_flight() {
    check_escape(hamiltonian!(#[approximate] H(q; p) = p^2/2 - 1/(1 + exp((q - 5)/0.5))), 0.0);
}

#[test]
fn a_sech_tail_is_free_flight() {
    check_escape(hamiltonian!(#[approximate] H(q; p) = p^2/2 - 1/cosh(q)^2), 0.0);
}

#[test]
fn a_tanh_tail_is_free_flight() {
    check_escape(hamiltonian!(#[approximate] H(q; p) = p^2/2 + tanh(q)), 1.0);
}

#[test]
fn a_term_of_parameters_that_underflows_is_refused_or_right() {
    hamiltonian! {
        struct Weak { a: f32, b: f32 }
        H(q; p) = p^2/2 + a*b*q^2/2;
    }
    // The frequency is 1e-25, and its square is not an `f32`.
    match (Weak { a: 1e-25, b: 1e-25 }).stepper([1e20, 0.0], 1e23) {
        Err(error) => assert!(error.to_string().contains("parameter"), "{error}"),
        Ok(mut run) => assert_near(state_at(&mut run, 1e25)[0] / 1e20, 1f64.cos(), 1e-4),
    }
    let mut free = Weak { a: 0.0, b: 1e-25 }.stepper([0.0, 1.0], 0.5).unwrap();
    assert_eq!(state_at(&mut free, 2.0), [2.0, 1.0]);
}
