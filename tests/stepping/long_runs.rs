//! The parasitic mode and round-off over many steps.

use hamiltonian_core::prelude::*;
use hamiltonian_support::problems::*;
use hamiltonian_support::soak::soak;

#[test]
fn chaotic_orbit_stays_smooth_and_on_its_level() {
    let mut stepper = HenonHeiles.stepper(CHAOTIC_START, 0.1).unwrap();
    let worst = soak(&mut stepper, 10_000_000, |_| 0.0).unwrap();
    assert!(worst.zigzag < 1e-5 && worst.relative_energy_error < 1e-14, "{worst:?}");
    let stats = stepper.stats();
    assert!((1..stats.steps / 100).contains(&stats.restarts), "{stats:?}");
    assert!(stats.max_energy_defect > 0.0 && stats.max_energy_defect < 1e-15, "{stats:?}");
    assert_eq!(stats.uncorrected_steps, 0);
}

#[test]
fn kepler_keeps_its_angular_momentum() {
    let mut stepper = Kepler.stepper(KEPLER_50.start, 0.02).unwrap();
    let worst = soak(&mut stepper, 1_000_000, angular_momentum).unwrap();
    assert!(worst.invariant_error < 1e-3 && worst.relative_energy_error < 1e-13, "{worst:?}");
}

#[test]
fn the_method_as_printed_falls_apart_with_perfect_energy() {
    let mut stepper = Kepler.stepper_with(Mk::plain(), KEPLER_50.start, 0.05).unwrap();
    let worst = soak(&mut stepper, 1600, angular_momentum).unwrap();
    assert!(worst.invariant_error > 0.01 && worst.relative_energy_error < 1e-10, "{worst:?}");
    assert_eq!(stepper.stats().restarts, 0);
}

#[test]
fn a_fast_growing_parasite_is_caught() {
    // Near the top of the barrier the parasitic mode grows by a sixth with each step.
    let well = hamiltonian!(H(q; p) = p^2/2 - q^2/2 + q^4/400);
    let mut stepper = well.stepper([1e-6, 0.0], 0.25).unwrap();
    let worst = soak(&mut stepper, 100_000, |_| 0.0).unwrap();
    assert!(worst.zigzag < 0.03, "{worst:?}");
}

#[test]
fn round_off_does_not_drift_without_the_correction() {
    fn check<M: Method>(method: M, h: f64) {
        let mut stepper = HenonHeiles.stepper_with(method, HENON_HEILES_100.start, h).unwrap();
        let worst = soak(&mut stepper, 400_000, |_| 0.0).unwrap();
        assert!(worst.relative_energy_error < 1e-12, "{method:?}, h = {h}: {worst:?}");
    }
    check(Mk::new().correction(false), 0.1);
    check(Mk::new().correction(false), 0.01);
    check(Hbvm::<4>::new().correction(false), 0.2);
}

#[test]
fn eccentric_kepler_orbit_returns_a_thousand_times() {
    let e: f64 = 0.99;
    let start = [1.0 - e, 0.0, 0.0, ((1.0 + e) / (1.0 - e)).sqrt()];
    let mut stepper = Kepler.stepper_with(Hbvm::<8>::adaptive(1e-13), start, 1.0).unwrap();
    // The rounded start has a period of its own.
    let period = std::f64::consts::TAU * (-2.0 * Kepler.energy(&start.into())).powf(-1.5);
    stepper.advance_to(1000.5 * period).unwrap();
    let apocentre = SVector::from([-(1.0 + e), 0.0, 0.0, -((1.0 - e) / (1.0 + e)).sqrt()]);
    assert!((stepper.state() - apocentre).norm() < 1e-8, "{stepper:?}");
    assert!(stepper.energy_error().abs() < 1e-13);
    let stats = stepper.stats();
    assert!(stats.steps < 60_000 && stats.uncorrected_steps == 0, "{stats:?}");
}
