//! Holonomic constraints.

use std::f64::consts::FRAC_PI_2;

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near, runge_kutta};

use crate::systems::*;
use crate::{assert_below, distance, largest, largest_of};

/// By how much a state misses the unit sphere and its tangent plane.
fn off_sphere(y: &SVector<f64, 6>) -> f64 {
    let (x, p) = (y.fixed_rows::<3>(0), y.fixed_rows::<3>(3));
    largest_of([x.dot(&x) - 1.0, x.dot(&p)])
}

#[test]
fn a_pendulum_stays_on_its_sphere() {
    fn check<M: Method>(method: M, h: f64, steps: usize) {
        let mut stepper = SPHERE.stepper_with(method, SPHERE_START, h).unwrap();
        let miss =
            |now: &Stepper<_, _, 6>| largest_of([off_sphere(now.state()), now.energy_error()]);
        assert_below(largest(&mut stepper, steps, miss), 3e-15);
    }
    check(Mk::new(), 0.1, 200_000);
    check(Mk::new(), 0.5, 5000);
    check(Adaptive::new(1e-4), 0.1, 5000);
    check(Adaptive::new(1e-13), 0.1, 5000);
}

#[test]
fn a_bead_on_a_quartic_wire_keeps_the_order() {
    hamiltonian! {
        struct Wire {}
        H(x, y; u, v) = (u^2 + v^2)/2 + y;
        constraint y = x^4/4 + x^2/2;
    }
    // In x alone, with the slope s: (1 + s²) x″ = −s (1 + s′ x′²).
    let slope = |x: f64| x * x * x + x;
    let rate = |&[x, u]: &[f64; 2]| {
        [u, -slope(x) * (1.0 + (3.0 * x * x + 1.0) * u * u) / (1.0 + slope(x).powi(2))]
    };
    let [x, u] = runge_kutta(rate, [1.0, 0.0], 10.0, 40_000);
    let expected = [x, x.powi(4) / 4.0 + x * x / 2.0, u, slope(x) * u];
    let [coarse, fine] = [0.05, 0.025].map(|h| {
        let mut stepper = Wire {}.stepper([1.0, 0.75, 0.0, 0.0], h).unwrap();
        let miss = largest(&mut stepper, (10.0 / h) as usize, |now| {
            let [x, y, u, v] = (*now.state()).into();
            largest_of([y - x.powi(4) / 4.0 - x * x / 2.0, v - slope(x) * u, now.energy_error()])
        });
        assert_below(miss, 2e-15);
        distance(stepper.state().as_slice(), &expected)
    });
    assert_near((coarse / fine).log2(), 4.0, 0.25);
}

#[test]
fn forces_and_a_magnetic_field_act_along_the_constraints() {
    hamiltonian! {
        struct Charged { field: f64, drag: f64 }
        H(x[3]; p[3]) = dot(p, p)/2 + x[2];
        constraint dot(x, x) = 1;
        bracket(p[0], p[1]) = field;
        for i in 0..3 { force(x[i]) = -drag*rate(x[i]); }
    }
    let rate = |&[x, y, z, u, v, w]: &[f64; 6]| {
        let free = [0.7 * v - 0.3 * u, -0.7 * u - 0.3 * v, -1.0 - 0.3 * w];
        let pull = u * u + v * v + w * w + x * free[0] + y * free[1] + z * free[2];
        [u, v, w, free[0] - pull * x, free[1] - pull * y, free[2] - pull * z]
    };
    let system = Charged { field: 0.7, drag: 0.3 };
    let mut stepper = system.adaptive(SPHERE_START, 1e-13).unwrap();
    stepper.advance_to(5.0).unwrap();
    assert_all_near(
        stepper.state().as_slice(),
        &runge_kutta(rate, SPHERE_START, 5.0, 20_000),
        1e-12,
    );
    stepper.advance_to(2000.0).unwrap();
    assert_near(stepper.work(), -1.15625, 2e-15);

    let mut stepper = system.stepper(SPHERE_START, 0.4).unwrap();
    while stepper.time() < 20_000.0 {
        let before = system.energy(stepper.state());
        stepper.step().unwrap();
        assert_below(system.energy(stepper.state()) - before, 1e-15);
        assert_below(off_sphere(stepper.state()), 2e-15);
    }
    assert_all_near(stepper.state().as_slice(), &[0.0, 0.0, -1.0, 0.0, 0.0, 0.0], 1e-15);
}

#[test]
fn an_invariant_is_held_beside_the_constraints() {
    hamiltonian! {
        struct Bowl {}
        H(x, y, z; u, v, w) = (u^2 + v^2 + w^2)/2 + z;
        constraint z = (x^2 + y^2)^2/4;
        invariant x*v - y*u;
    }
    // At speed 1 the orbit is a circle, on which the gradients are parallel.
    for speed in [0.5, 1.0] {
        let mut stepper = Bowl {}.stepper([1.0, 0.0, 0.25, 0.0, speed, 0.0], 0.1).unwrap();
        let miss = largest(&mut stepper, 20_000, |now| {
            let [x, y, z, u, v, _] = (*now.state()).into();
            largest_of([
                z - (x * x + y * y).powi(2) / 4.0,
                x * v - y * u - speed,
                now.energy_error(),
            ])
        });
        assert_below(miss, 6e-15);
    }
}

#[test]
fn a_start_off_the_constraints_is_refused_and_can_be_mended() {
    let heavy = Sphere { length: 2.0, mass: 3.0, gravity: 10.0 };
    for start in [[3.0, 0.0, 4.0, 1.0, 1.0, 0.0], [1.2, 0.0, 1.6, 1.0, 1.0, 0.0]] {
        let error = heavy.stepper(start, 0.1).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::OffConstraints);
        assert!(error.to_string().contains("`constrain`"));
        let mended = heavy.constrain(start).unwrap();
        assert_all_near(mended.as_slice(), &[1.2, 0.0, 1.6, 0.64, 1.0, -0.48], 1e-15);
        heavy.stepper(mended, 0.1).unwrap().step().unwrap();
    }
    assert_eq!(heavy.constrain([f64::NAN; 6]).unwrap_err().kind(), ErrorKind::NonFiniteState);
    assert_eq!(heavy.constrain([0.0; 6]).unwrap_err().kind(), ErrorKind::RedundantConstraints);

    let mut stepper = SPHERE.stepper([FRAC_PI_2.cos(), 0.0, -1.0, 1.0, 0.0, 0.0], 0.1).unwrap();
    assert_eq!(stepper.set_system(heavy).unwrap_err().kind(), ErrorKind::OffConstraints);
    assert_below(largest(&mut stepper, 100, |now| off_sphere(now.state())), 2e-15);
}

#[test]
fn redundant_constraints_are_refused() {
    hamiltonian! {
        struct Planes { slope: f64, tilt: f64 }
        H(x, y, z; u, v, w) = (u^2 + v^2 + w^2)/2 + z;
        constraint x + slope*y = 0;
        constraint 3.3*x + 3.3*slope*y + tilt*z = 0;
    }
    // For some slopes rounding leaves a pivot that is not quite zero.
    for slope in (1..50).map(|i| 0.1 * f64::from(i)) {
        let kind = Planes { slope, tilt: 0.0 }.stepper([0.0; 6], 0.1).unwrap_err().kind();
        assert_eq!(kind, ErrorKind::RedundantConstraints);
    }
    Planes { slope: 0.1, tilt: 1e-3 }.stepper([0.0; 6], 0.1).unwrap().advance_to(1.0).unwrap();

    hamiltonian! {
        struct Pinned { at: f64 }
        H(q; p) = p^2/2;
        constraint q = at;
        constraint q^3 = at^3;
    }
    let kind = Pinned { at: 1.0 }.stepper([1.0, 0.0], 0.1).unwrap_err().kind();
    assert_eq!(kind, ErrorKind::RedundantConstraints);
}

#[test]
fn the_rod_carries_the_weight_and_the_centripetal_force() {
    let heavy = Sphere { length: 2.0, mass: 3.0, gravity: 10.0 };
    // At speed 4, with cos θ = 0.8, the tension is m (g cos θ + v²/l) = 48.
    let forces = heavy.constraint_forces(&[1.2, 0.0, -1.6, 0.0, 12.0, 0.0].into()).unwrap();
    assert_all_near(forces.as_slice(), &[0.0, 0.0, 0.0, -28.8, 0.0, 38.4], 2e-14);
    let error = heavy.constraint_forces(&SPHERE_START.into()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::OffConstraints);
}

#[test]
fn a_pendulum_depends_on_no_units() {
    let (length, mass, time) = (2f64.powi(-30), 2f64.powi(-80), 2f64.powi(-20));
    let tiny = Sphere { length, mass, gravity: length / (time * time) };
    let units = SVector::from_fn(|i, _| if i < 3 { length } else { mass * length / time });
    let mut plain = SPHERE.stepper(SPHERE_START, 0.1).unwrap();
    let mut scaled = tiny.stepper(plain.state().component_mul(&units), 0.1 * time).unwrap();
    plain.advance_to(20.0).and_then(|()| scaled.advance_to(20.0 * time)).unwrap();
    let back = scaled.state().component_div(&units);
    assert_all_near(back.as_slice(), plain.state().as_slice(), 1e-13);
}
