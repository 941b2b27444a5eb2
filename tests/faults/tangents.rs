//! Tangent dynamics have their own steps and metric, and see kinks.

use std::f64::consts::{PI, TAU};

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near};
use hamiltonian_support::suite::Pendulum;

#[test]
fn a_pendulum_at_rest_is_not_chaotic() {
    for (q, exponent) in [(0.0, 0.0), (TAU, 0.0), (-3.0 * TAU, 0.0), (PI, 1.0)] {
        let check = |rates: SVector<f64, 2>| {
            assert_all_near(rates.as_slice(), &[exponent, -exponent], 0.05)
        };
        check(Pendulum.stepper([q, 0.0], 0.01).unwrap().lyapunov_spectrum(20.0).unwrap());
        each_adaptive!(Pendulum, [q, 0.0], 1e-12, |run| check(
            run.lyapunov_spectrum(20.0).unwrap()
        ));
    }
}

#[test]
fn the_exponents_of_an_oscillator_vanish_in_any_units() {
    for (m, start) in [(1e-20, [1.0, 0.0]), (1e20, [0.0, 1e20]), (1e20, [0.0, 0.0])] {
        let spring = hamiltonian!(H(q; p) = p^2/(2*m) + m*q^2/2);
        let rates = spring.stepper(start, 0.01).unwrap().lyapunov_spectrum(20.0).unwrap();
        assert_all_near(rates.as_slice(), &[0.0; 2], 0.05);
    }
}

#[test]
fn parametric_resonance_is_found_from_a_state_at_rest() {
    let mathieu = hamiltonian!(#[approximate] H(q; p; t) = p^2/2 + (1 + 0.4*cos(2*t))*q^2/2);
    for end in [1e3, 1e4, 1e5] {
        each_adaptive!(mathieu, [0.0, 0.0], 1e-12, |run| {
            let rates = run.lyapunov_spectrum(end).unwrap();
            assert_all_near(rates.as_slice(), &[0.099536, -0.099536], 1.0 / end + 1e-6);
        });
    }
}

#[test]
fn tangents_take_their_own_steps_where_the_state_needs_none() {
    let fast = hamiltonian!(H(q; p) = p^2/2 + 450*q^2);
    let (sine, cosine) = 300f64.sin_cos();
    each_adaptive!(fast, [0.0, 0.0], 1e-12, |run| {
        let expected = [cosine, -30.0 * sine, sine / 30.0, cosine];
        assert_all_near(run.transition_matrix(10.0).unwrap().as_slice(), &expected, 1e-7)
    });
}

#[test]
fn a_matrix_that_overflows_is_an_error() {
    let saddle = hamiltonian!(H(q; p) = p^2/2 - q^2/2);
    assert!(saddle.stepper([0.0, 0.0], 0.1).unwrap().transition_matrix(1e3).is_err());
    each_adaptive!(saddle, [0.0, 0.0], 1e-12, |run| {
        assert!(run.clone().transition_matrix(1e3).is_err());
        assert_near(run.lyapunov_spectrum(1e4).unwrap()[0], 1.0, 1e-3);
    });
}

#[test]
fn the_jump_at_a_kink_is_included() {
    let vee = hamiltonian!(#[approximate] H(q; p) = p^2/2 + abs(q));
    // The period is 4 √(2 q₀), so after a whole one p lags by 4 for each unit of q₀.
    for (end, columns) in [(1.5, [0.0, -2.0, 0.5, -1.0]), (4.0, [1.0, 4.0, 0.0, 1.0])] {
        for sign in [1.0, -1.0] {
            each_adaptive!(vee, [0.5, 0.0], 1e-12, |run| {
                let expected = [columns[0], sign * columns[1], sign * columns[2], columns[3]];
                let matrix = run.transition_matrix(sign * end).unwrap();
                assert_all_near(matrix.as_slice(), &expected, 1e-8)
            });
        }
    }
}
