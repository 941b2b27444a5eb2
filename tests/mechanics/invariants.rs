//! Declared invariants.

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::assert_all_near;

use crate::systems::*;
use crate::{assert_below, distance, largest, largest_of};

fn momentum(y: &SVector<f64, 4>) -> f64 {
    y[0] * y[3] - y[1] * y[2]
}

/// The largest error of H and of the angular momentum, on an orbit of this eccentricity.
fn drift<M: Method>(method: M, eccentricity: f64, h: f64, steps: usize) -> f64 {
    let start =
        [1.0 - eccentricity, 0.0, 0.0, ((1.0 + eccentricity) / (1.0 - eccentricity)).sqrt()];
    let mut stepper = KEPLER.stepper_with(method, start, h).unwrap();
    let initial = momentum(stepper.state());
    largest(&mut stepper, steps, |now| {
        largest_of([momentum(now.state()) - initial, now.energy_error()])
    })
}

#[test]
fn keplers_angular_momentum_does_not_drift() {
    assert_below(drift(Mk::new(), 0.6, 0.05, 500_000), 8e-15);
    assert_below(drift(Adaptive::new(1e-6), 0.6, 0.05, 20_000), 8e-15);
    assert_below(drift(Adaptive::new(1e-10), 0.99, 0.001, 20_000), 2e-13);
}

#[test]
fn parallel_gradients_are_no_obstacle() {
    for eccentricity in [0.0, 1e-14, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2] {
        for h in [0.01, 0.1, 0.5] {
            assert_below(drift(Mk::new(), eccentricity, h, 5000), 5e-15);
        }
        for tolerance in [1e-4, 1e-8, 1e-14] {
            assert_below(drift(Adaptive::new(tolerance), eccentricity, 0.1, 1000), 5e-15);
        }
    }
}

#[test]
fn a_circular_orbit_keeps_its_accuracy() {
    fn error<M: Method>(method: M, h: f64) -> f64 {
        let mut stepper = KEPLER.stepper_with(method, [1.0, 0.0, 0.0, 1.0], h).unwrap();
        stepper.advance_to(100.0).unwrap();
        let (sin, cos) = 100f64.sin_cos();
        distance(stepper.state().as_slice(), &[cos, sin, -sin, cos])
    }
    for h in [0.2, 0.1, 0.05, 0.01] {
        assert_below(error(Mk::new(), h), 2.0 * h.powi(4));
    }
    assert_below(error(Adaptive::new(1e-14), 0.1), 1e-12);
}

#[test]
fn invariants_may_depend_on_each_other() {
    hamiltonian! {
        #[approximate]
        struct Space {}
        let spin = cross(x, p);
        let axis = cross(p, spin) - x/norm(x);
        H(x[3]; p[3]) = dot(p, p)/2 - 1/norm(x);
        for i in 0..3 {
            invariant spin[i];
            invariant axis[i];
        }
    }
    let kept = |y: &SVector<f64, 6>| {
        let (x, p) = (y.fixed_rows::<3>(0), y.fixed_rows::<3>(3));
        [x.cross(&p), p.cross(&x.cross(&p)) - x / x.norm()]
    };
    for start in [
        [0.4, 0.0, 0.1, 0.1, 1.7, 0.6],
        [0.4, 0.0, 0.0, 0.0, 2.0, 0.0],
        [1.0, 0.0, 0.0, 0.0, 0.6, 0.8],
    ] {
        let mut stepper = Space {}.stepper(start, 0.04).unwrap();
        let initial = kept(stepper.state());
        let drift = largest(&mut stepper, 20_000, |now| {
            let [spin, axis] = kept(now.state());
            largest_of([(spin - initial[0]).amax(), (axis - initial[1]).amax(), now.energy_error()])
        });
        assert_below(drift, 2e-14);
    }
}

#[test]
fn the_projection_depends_on_no_units() {
    let (length, speed) = (2f64.powi(37), 2f64.powi(-15));
    let units = SVector::from([length, length, speed, speed]);
    let mut plain = KEPLER.stepper(KEPLER_START, 0.05).unwrap();
    let start = plain.state().component_mul(&units);
    let scaled = Kepler { mu: length * speed * speed };
    let mut scaled = scaled.stepper(start, 0.05 * length / speed).unwrap();
    for _ in 0..500 {
        plain.step().and_then(|()| scaled.step()).unwrap();
    }
    let back = scaled.state().component_div(&units);
    assert_all_near(back.as_slice(), plain.state().as_slice(), 1e-12);
}

#[test]
fn a_new_state_brings_its_own_invariants() {
    let mut stepper = KEPLER.stepper(KEPLER_START, 0.05).unwrap();
    stepper.step().unwrap();
    stepper.set_state([1.0, 0.0, 0.0, 1.125]).unwrap();
    assert!(stepper.set_state([0.0; 4]).is_err());
    assert_below(largest(&mut stepper, 1000, |now| momentum(now.state()) - 1.125), 4e-15);
}

/// With five steps a turn, a step may end where no point nearby has both levels.
#[test]
fn a_level_that_is_out_of_reach_is_not_sought_far_away() {
    let mut stepper = KEPLER.stepper([0.97, 0.0, 0.0, (1.03f64 / 0.97).sqrt()], 1.3).unwrap();
    stepper.advance_to(600.0).unwrap();
    assert_below(stepper.stats().max_correction, 0.05);
}
