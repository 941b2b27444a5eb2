//! Time-dependent Hamiltonians.

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near};
use hamiltonian_support::each_method;
use hamiltonian_support::problems::*;

#[test]
fn forcing_keeps_the_order_and_balances_energy_against_work() {
    fn check<M: Method>(method: M, h: f64) {
        let [coarse, fine] = [h, h / 2.0].map(|h| DRIVEN_20.run(&Driven, method, h).unwrap());
        let [coarse_error, error] =
            [&coarse, &fine].map(|run| DRIVEN_20.error(run.state().as_slice()));
        assert_near((coarse_error / error).log2(), M::ORDER as f64, 0.4);
        assert_near(fine.energy_error(), 0.0, 1e-13);
        let gain =
            Driven.energy_at(20.0, &DRIVEN_20.end.into()) - Driven.energy(&DRIVEN_20.start.into());
        assert_near(fine.work(), gain, 10.0 * error);
    }
    check(Mk::new().correction(false), 0.02);
    check(Hbvm::<4>::new().correction(false), 0.25);
}

#[test]
fn a_ramp_from_rest_is_a_polynomial() {
    hamiltonian! {
        struct Ramp;
        H(q; p; t) = (p^2 + q^2)/2 - q*t;
    }
    fn check<M: Method>(method: M) {
        fn exact(_: &impl Polynomial) {}
        exact(&Ramp);
        // From rest at t₀, q = t − t₀ cos(t − t₀) − sin(t − t₀).
        for (start, span) in [(0.0, 10.0), (3.0, -10.0f64)] {
            let mut stepper = Ramp.stepper_with(method, [0.0, 0.0], 0.01).unwrap();
            stepper.set_time(start).unwrap();
            stepper.advance_to(start + span).unwrap();
            assert_near(stepper.state()[0], start + span - start * span.cos() - span.sin(), 1e-8);
            assert_near(stepper.energy_error(), 0.0, 1e-13);
            assert_eq!(stepper.stats().uncorrected_steps, 0);
        }
    }
    each_method!(check);
}

#[test]
fn a_particle_that_stops_with_no_force_on_it() {
    fn check<M: Method>(method: M) {
        // p = 1 − cos t, so the whole gradient vanishes once in each period.
        let shaken = hamiltonian!(#[approximate] H(q; p; t) = p^2/2 - q*sin(t));
        for h in [0.01, std::f64::consts::PI / 300.0] {
            let mut stepper = shaken.stepper_with(method, [0.0, 0.0], h).unwrap();
            stepper.advance_to(40.0).unwrap();
            assert_all_near(
                stepper.state().as_slice(),
                &[40.0 - 40f64.sin(), 1.0 - 40f64.cos()],
                2e-7,
            );
            assert_near(stepper.energy_error(), 0.0, 1e-12);
        }
    }
    each_method!(check);
}
