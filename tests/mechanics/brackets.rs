//! Brackets and their Casimirs.

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near, runge_kutta};

use crate::systems::*;
use crate::{assert_below, distance, largest, largest_of};

#[test]
fn a_rigid_body_keeps_its_energy_and_its_casimir() {
    fn check<M: Method>(method: M, steps: usize) {
        let mut stepper = BODY.stepper_with(method, BODY_START, 0.25).unwrap();
        let casimir = largest(&mut stepper, steps, |now| {
            assert_below(now.energy_error().abs(), 1e-15);
            now.state().norm_squared() - 1.3125
        });
        assert_below(casimir, 1e-12);
    }
    check(Mk::new(), 1_000_000);
    check(Adaptive::new(1e-4), 50_000);
    check(Adaptive::new(1e-12), 50_000);
}

#[test]
fn a_slight_wobble_keeps_its_relative_accuracy() {
    // About the first axis the wobble has the frequency √(3/8).
    let mut stepper = BODY.adaptive([1.0, 1e-9, 0.0], 1e-13).unwrap();
    stepper.advance_to(1e4).unwrap();
    assert_near(stepper.state()[1] / 1e-9, (1e4 * 0.375f64.sqrt()).cos(), 1e-9);
}

#[test]
fn a_loose_tolerance_does_not_move_a_casimir() {
    hamiltonian! {
        #[approximate]
        struct Spin { field: f64 }
        H(m[3]) = exp(m[0]) + cos(2*m[1]) + field*m[2];
        for i in 0..3 { bracket(m[i], m[(i + 1) % 3]) = -m[(i + 2) % 3]; }
    }
    for tolerance in [1e-3, 1e-6, 1e-10] {
        let mut stepper = Spin { field: 0.7 }.adaptive(BODY_START, tolerance).unwrap();
        let casimir = largest(&mut stepper, 10_000, |now| {
            assert_below(now.energy_error().abs(), 4e-15);
            now.state().norm_squared() - 1.3125
        });
        // Nothing puts an undeclared Casimir back, so each step may add its rounding.
        assert_below(casimir, 10_000.0 * f64::EPSILON * 1.3125);
    }
}

#[test]
fn kovalevskayas_top_keeps_a_declared_invariant_beside_its_casimirs() {
    hamiltonian! {
        struct Top {}
        H(m[3], g[3]) = (m[0]^2 + m[1]^2 + 2*m[2]^2)/2 + g[0];
        for i in 0..3 {
            bracket(m[i], m[(i + 1) % 3]) = -m[(i + 2) % 3];
            bracket(m[i], g[(i + 1) % 3]) = -g[(i + 2) % 3];
            bracket(g[i], m[(i + 1) % 3]) = -g[(i + 2) % 3];
        }
        invariant (m[0]^2 - m[1]^2 - 2*g[0])^2 + 4*(m[0]*m[1] - g[1])^2;
    }
    let kept = |y: &SVector<f64, 6>| {
        let (m, g) = (y.fixed_rows::<3>(0), y.fixed_rows::<3>(3));
        let (real, imaginary) = (m[0] * m[0] - m[1] * m[1] - 2.0 * g[0], m[0] * m[1] - g[1]);
        [real * real + 4.0 * imaginary * imaginary, g.dot(&g), m.dot(&g)]
    };
    let mut stepper = Top {}.stepper([0.3, -0.8, 0.6, 0.6, 0.0, 0.8], 0.2).unwrap();
    let initial = kept(stepper.state());
    let drift = largest(&mut stepper, 20_000, |now| {
        largest_of([distance(&kept(now.state()), &initial), now.energy_error()])
    });
    assert_below(drift, 5e-14);
}

#[test]
fn a_declared_casimir_need_not_be_quadratic() {
    hamiltonian! {
        struct Volterra {}
        H(x[3]) = x[0] + x[1] + x[2];
        for i in 0..3 { bracket(x[i], x[(i + 1) % 3]) = x[i]*x[(i + 1) % 3]; }
        invariant x[0]*x[1]*x[2];
    }
    let start = [0.5, 1.0, 2.0];
    let mut stepper = Volterra {}.stepper(start, 0.02).unwrap();
    stepper.advance_to(5.0).unwrap();
    let rate = |x: &[f64; 3]| std::array::from_fn(|i| x[i] * (x[(i + 1) % 3] - x[(i + 2) % 3]));
    assert_all_near(stepper.state().as_slice(), &runge_kutta(rate, start, 5.0, 10_000), 1e-7);
    stepper.set_step(0.2).unwrap();
    let drift = |now: &Stepper<Volterra, Mk, 3>| {
        largest_of([now.state().product() - 1.0, now.energy_error()])
    };
    assert_below(largest(&mut stepper, 20_000, drift), 4e-15);
}

#[test]
fn a_charge_circles_in_a_magnetic_field() {
    hamiltonian! {
        struct Charge { b: f64 }
        H(x, y; u, v) = (u^2 + v^2)/2;
        bracket(u, v) = b;
    }
    let mut stepper = Charge { b: 2.0 }.adaptive([0.0, 0.0, 1.0, 0.0], 1e-14).unwrap();
    stepper.advance_to(10.0).unwrap();
    let (sin, cos) = 20f64.sin_cos();
    assert_all_near(stepper.state().as_slice(), &[sin / 2.0, (cos - 1.0) / 2.0, cos, -sin], 1e-13);
}
