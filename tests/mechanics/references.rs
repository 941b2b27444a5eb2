//! Every method on every kind of system: the right state, the declared order and the balance.
//!
//! The states are from heyoka 7.13 in long double, at two tolerances that agree to 1e-14. Kepler's
//! orbit closes.

use std::f64::consts::TAU;

use hamiltonian_core::prelude::*;

use crate::systems::*;
use crate::{assert_below, distance, largest};

/// Checks the run from `start` to the state `expected` at time `end`. Order 4 shows at the step `h`.
fn check<S: Hamiltonian<N, Scalar = f64>, const N: usize>(
    system: &S,
    (start, end, expected): ([f64; N], f64, [f64; N]),
    h: f64,
) {
    let run = (start, end, expected);
    check_order(system, Mk::new(), run, h);
    check_order(system, Hbvm::<2>::new().correction(false), run, h);
    check_order(system, Hbvm::<3>::new().correction(false), run, 2.0 * h);

    let mut uncorrected =
        system.stepper_with(Hbvm::<3>::new().correction(false), start, h).unwrap();
    assert_below(largest(&mut uncorrected, 400, Stepper::energy_error), 3e-14);
    assert_eq!(uncorrected.stats().uncorrected_steps, 0);

    for tolerance in [1e-5, 1e-9, 1e-14] {
        let mut stepper = system.adaptive(start, tolerance).unwrap();
        stepper.advance_to(end).unwrap();
        assert_below(distance(stepper.state().as_slice(), &expected), 100.0 * tolerance);
        assert_below(stepper.energy_error().abs(), 4e-15);
    }
}

/// Halves the step, and looks at the coordinates and at the momenta.
fn check_order<S: Hamiltonian<N, Scalar = f64>, M: Method, const N: usize>(
    system: &S,
    method: M,
    (start, end, expected): ([f64; N], f64, [f64; N]),
    h: f64,
) {
    let [coarse, fine] = [h, h / 2.0].map(|h| {
        let mut stepper = system.stepper_with(method, start, h).unwrap();
        stepper.advance_to(end).unwrap();
        [0..N / 2, N / 2..N].map(|i| distance(&stepper.state().as_slice()[i.clone()], &expected[i]))
    });
    for (coarse, fine) in coarse.into_iter().zip(fine) {
        let order = (coarse / fine).log2();
        assert!((order - M::ORDER as f64).abs() < 0.25, "{method:?} has order {order} at {fine:e}");
    }
}

#[test]
fn damped_and_driven() {
    check(&DUFFING, ([1.0, 0.0], 20.0, [0.48825358481005143, -0.9928376976615466]), 0.1);
}

#[test]
fn free_rigid_body() {
    let expected = [0.6392210045489704, 0.7240093383584327, 0.6162036881690904];
    check(&BODY, (BODY_START, 100.0, expected), 0.25);
}

#[test]
fn spherical_pendulum() {
    let expected = [
        -0.5142868961794583,
        0.40827645103504306,
        -0.754201119031475,
        0.18462093095821752,
        -1.1187848314875817,
        -0.7315311686786656,
    ];
    check(&SPHERE, (SPHERE_START, 20.0, expected), 0.05);
}

#[test]
fn cart_and_pole() {
    let expected =
        [0.9486889401502299, -1.725349239063379, 0.05607166446448985, 0.7284950405602355];
    check(&CART, (CART_START, 20.0, expected), 0.04);
}

#[test]
fn kepler_with_its_angular_momentum() {
    check(&KEPLER, (KEPLER_START, 2.0 * TAU, KEPLER_START), TAU / 300.0);
}
