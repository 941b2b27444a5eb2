//! Forces and sources.

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near};

use crate::systems::*;
use crate::{assert_below, largest};

hamiltonian! {
    struct Spring { damping: f64 }
    H(q; p) = p^2/2 + q^2/2;
    force(q) = -damping*rate(q);
}

fn never_adds_energy<M: Method>(method: M) {
    for damping in [1e-6, 0.1, 2.0, 1e3, 1e7] {
        for h in [1e-3, 0.1, 1.0, 10.0, 1e3] {
            // Steps of many periods of a strongly nonlinear motion have no solution near the start.
            let start = if h > 1.0 { [0.01, 0.01] } else { [1.0, 0.5] };
            let system =
                hamiltonian!(H(q; p) = p^2/2 + q^2/2 + q^4/4; force(q) = -damping*rate(q););
            let mut stepper = system.stepper_with(method, start, h).unwrap();
            let initial = system.energy(stepper.state());
            for step in 0..200 {
                let before = system.energy(stepper.state());
                let context = format!("{method:?}, damping {damping}, h = {h}, step {step}");
                stepper.step().expect(&context);
                let after = system.energy(stepper.state());
                assert!(after <= before * (1.0 + 2e-15), "{before:e} to {after:e}: {context}");
                assert!(stepper.energy_error().abs() <= 1e-13 * initial, "{context}");
            }
        }
    }
}

#[test]
fn damping_never_adds_energy() {
    never_adds_energy(Mk::new());
    never_adds_energy(Hbvm::<3>::new());
}

#[test]
fn the_work_is_what_the_damper_takes() {
    // With damping 2, q = (1 + t) exp(−t), and ∫ 2 q′² dt = (1 − (1 + 2t + 2t²) exp(−2t))/2.
    let mut stepper = Spring { damping: 2.0 }.adaptive([1.0, 0.0], 1e-14).unwrap();
    stepper.advance_to(1.5).unwrap();
    assert_near(stepper.work(), -(1.0 - 8.5 * (-3f64).exp()) / 2.0, 1e-14);
}

#[test]
fn a_driven_balance_holds_for_a_long_time() {
    let mut stepper = DUFFING.stepper([1.0, 0.0], 0.1).unwrap();
    assert_below(largest(&mut stepper, 200_000, Stepper::energy_error), 1e-15);
    assert_below(stepper.stats().max_energy_defect, 1e-14);
}

fn decays<M: Method>(method: M, h: f64, accuracy: f64) {
    // With damping 1.2, q = exp(−0.6 t) (cos 0.8t + 0.75 sin 0.8t).
    let mut stepper = Spring { damping: 1.2 }.stepper_with(method, [1.0, 0.0], h).unwrap();
    let mut costs = Vec::new();
    for t in [100.0_f64, 200.0, 500.0, 600.0, 700.0, 1000.0, 1100.0] {
        let before = (stepper.stats().iterations as f64, stepper.time());
        stepper.advance_to(t).unwrap();
        let (sin, cos) = (0.8 * t).sin_cos();
        let relative = stepper.state() * (0.6 * t).exp();
        assert_all_near(relative.as_slice(), &[cos + 0.75 * sin, -1.25 * sin], accuracy);
        costs.push((stepper.stats().iterations as f64 - before.0) / (t - before.1));
    }
    assert!(costs.iter().all(|&cost| cost < 1.5 * costs[0]), "{method:?}: {costs:?}");
    while stepper.time() < 1400.0 {
        stepper.step().unwrap();
        assert!(!stepper.state().iter().any(|y| y.is_subnormal()), "{method:?}");
    }
    assert_eq!(stepper.state().as_slice(), [0.0; 2]);
    assert_near(stepper.work(), -0.5, 1e-15);
}

#[test]
fn a_long_decay_keeps_its_relative_accuracy_and_ends_at_rest() {
    decays(Mk::new(), 0.05, 2e-5);
    decays(Hbvm::<3>::new(), 0.05, 1e-9);
    decays(Adaptive::new(1e-12), 0.05, 1e-9);
}

#[test]
fn a_decay_in_single_precision_ends_at_rest() {
    hamiltonian! {
        struct Single { damping: f32 }
        H(q; p) = p^2/2 + q^2/2 + q^4/4;
        force(q) = -damping*rate(q);
    }
    let mut stepper = Single { damping: 0.5 }.stepper([1.0, 0.0], 0.1).unwrap();
    stepper.advance_to(500.0).unwrap();
    assert_eq!(stepper.state().as_slice(), [0.0; 2]);
    assert_near(stepper.work().into(), -0.75, 2e-7);
}

#[test]
fn a_decay_settles_in_a_well_away_from_the_origin() {
    let wells = Duffing { stiffness: -2.0, drive: 0.0, damping: 0.5 };
    let mut fixed = wells.stepper([1.0, 0.0], 0.1).unwrap();
    let mut adaptive = wells.adaptive([1.0, 0.0], 1e-10).unwrap();
    fixed.advance_to(5000.0).unwrap();
    adaptive.advance_to(5000.0).unwrap();
    for state in [fixed.state(), adaptive.state()] {
        assert_all_near(state.as_slice(), &[2f64.sqrt(), 0.0], 1e-14);
    }
    assert!(fixed.stats().iterations < 5 * fixed.stats().steps, "{:?}", fixed.stats());
    assert!(adaptive.stats().steps < 3000, "{:?}", adaptive.stats());
}

#[test]
fn stiff_damping_takes_long_steps() {
    // The slow root of λ² + 10⁶ λ + 1 is −10⁻⁶ (1 + 10⁻¹²).
    let mut stepper = Spring { damping: 1e6 }.adaptive([1.0, 0.0], 1e-10).unwrap();
    stepper.advance_to(2e6).unwrap();
    assert_near(stepper.state()[0], (-2f64).exp(), 1e-9);
    assert!(stepper.stats().steps < 1000, "{:?}", stepper.stats());
}

#[test]
fn a_circuit_charges_from_rest() {
    hamiltonian! {
        struct Circuit { voltage: f64, r: f64, l: f64, c: f64 }
        H(charge, flux) = charge^2/(2*c) + flux^2/(2*l);
        bracket(charge, flux) = 1;
        source(flux) = voltage - r*effort(flux);
    }
    // The decay rate is 6,000 and the frequency 8,000.
    let circuit = Circuit { voltage: 5.0, r: 120.0, l: 1e-2, c: 1e-6 };
    let mut stepper = circuit.adaptive([0.0, 0.0], 1e-13).unwrap();
    stepper.advance_to(5e-4).unwrap();
    let expected = 1.0 - (-3f64).exp() * (4f64.cos() + 0.75 * 4f64.sin());
    assert_near(stepper.state()[0] / 5e-6, expected, 1e-12);
    stepper.advance_to(1.0).unwrap();
    assert_near(stepper.work() / 12.5e-6, 1.0, 1e-14);
}

#[test]
fn a_damped_string_of_many_masses_comes_to_rest() {
    hamiltonian! {
        struct Beads { damping: f64 }
        const N = 40;
        let spring(d) = d^2/2 + d^4/4;
        H(q[N]; p[N]) = sum(i in 0..N, p[i]^2/2 + q[i]^2/2 + spring(q[(i + 1) % N] - q[i]));
        for i in 0..N { force(q[i]) = -damping*rate(q[i]); }
    }
    let start = SVector::<f64, 80>::from_fn(|i, _| f64::from(i == 7));
    let beads = Beads { damping: 1.5 };
    let mut stepper = beads.stepper(start, 0.2).unwrap();
    stepper.advance_to(1100.0).unwrap();
    assert_eq!(stepper.state().amax(), 0.0);
    assert_near(stepper.work(), -2.0, 1e-14);
    assert!(stepper.stats().iterations < 25 * stepper.stats().steps, "{:?}", stepper.stats());
}
