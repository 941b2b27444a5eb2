//! No result depends on the units, on an offset, or on components that stay zero.

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near, runge_kutta};
use hamiltonian_support::each_method;
use hamiltonian_support::problems::*;

hamiltonian! {
    /// A quartic in two degrees of freedom, not separable, in units `a` and `b` for the
    /// coordinates, `energy` for H, and `action / a` and `action / b` for the momenta.
    struct Random { c: [f64; 8], a: f64, b: f64, action: f64, energy: f64 }
    let x = q1/a;
    let y = q2/b;
    let u = p1*a/action;
    let v = p2*b/action;
    H(q1, q2; p1, p2) = energy*((u^2 + v^2)/2 + (x^4 + y^4 + u^4)/4 + c[0]*x^2 + c[1]*y^2
        + c[2]*x*y + c[3]*x^2*y + c[4]*x*v + c[5]*u*y^2 + c[6]*x + c[7]*u*v/2);
}

fn random_rate(c: [f64; 8], &[x, y, u, v]: &[f64; 4]) -> [f64; 4] {
    [
        u + u * u * u + c[5] * y * y + c[7] * v / 2.0,
        v + c[4] * x + c[7] * u / 2.0,
        -(x * x * x + 2.0 * c[0] * x + c[2] * y + 2.0 * c[3] * x * y + c[4] * v + c[6]),
        -(y * y * y + 2.0 * c[1] * y + c[2] * x + c[3] * x * x + 2.0 * c[5] * u * y),
    ]
}

#[test]
fn random_systems_in_random_units_match_an_independent_solution() {
    fn check<M: Method>(method: M) {
        let tolerance = if M::ORDER == 4 { 2e-7 } else { 1e-9 };
        let mut rng = fastrand::Rng::with_seed(7);
        for case in 0..200 {
            let c = [(); 8].map(|()| rng.f64() - 0.5);
            let start =
                [(); 4].map(|()| if rng.u8(..4) == 0 { 0.0 } else { 2.0 * rng.f64() - 1.0 });
            let [a, b, time, energy] = [(); 4].map(|()| 10f64.powf(60.0 * rng.f64() - 30.0));
            let direction = if rng.bool() { 1.0 } else { -1.0 };
            let expected = runge_kutta(|y| random_rate(c, y), start, 4.0 * direction, 8000);

            let action = energy * time;
            let units = SVector::from([a, b, action / a, action / b]);
            let (system, y0) =
                (Random { c, a, b, action, energy }, units.component_mul(&SVector::from(start)));
            let mut stepper = system.stepper_with(method, y0, 0.005 * time).unwrap();
            stepper
                .advance_to(4.0 * direction * time)
                .unwrap_or_else(|error| panic!("case {case}: {error}"));
            assert_all_near(stepper.state().component_div(&units).as_slice(), &expected, tolerance);
            assert_near(stepper.energy_error() / energy, 0.0, 2e-14);
            assert_eq!(stepper.stats().uncorrected_steps, 0);
        }
    }
    each_method!(check);
}

#[test]
fn the_mass_changes_neither_the_motion_nor_the_work() {
    fn check<M: Method>(method: M) {
        let run = |m: f64| {
            let system = hamiltonian!(H(q; p) = p^2/(2*m) + m*(q^2/2 - q^3/6));
            let mut stepper = system.stepper_with(method, [0.0, m], 0.1).unwrap();
            stepper.advance_to(100.0).unwrap();
            (stepper.state()[0], stepper.stats().iterations as f64)
        };
        let (q, iterations) = run(1.0);
        assert_near(q, CUBIC_100.end[0], 2e-5);
        for m in [1e-30, 1e-27, 1e-3, 1e3, 1e30] {
            assert_near(run(m).0, q, 1e-10);
            assert_near(run(m).1, iterations, 0.05 * iterations);
        }
    }
    each_method!(check);
}

#[test]
fn a_faint_fast_oscillator_is_solved_as_well_as_a_strong_slow_one() {
    fn check<M: Method>(method: M) {
        let pair = hamiltonian!(H(x, y; u, v) = (u^2 + x^2)/2 + 10*(v^2 + y^2)/2);
        let mut stepper = pair.stepper_with(method, [1e30, 1e-30, 0.0, 0.0], 0.002).unwrap();
        stepper.advance_to(10.0).unwrap();
        assert_near(stepper.state()[0] * 1e-30, 10f64.cos(), 1e-8);
        assert_near(stepper.state()[1] * 1e30, 100f64.cos(), 1e-6);
    }
    each_method!(check);
}

#[test]
fn constants_and_offsets_cost_no_accuracy() {
    fn check<M: Method>(method: M) {
        for constant in [-0.5, 1e30] {
            let system = hamiltonian!(H(q; p) = p^2/2 + q^2/2 - q^3/6 + constant);
            let shifted = CUBIC_100.run(&system, method, 0.05).unwrap();
            assert_near(CUBIC_100.error(shifted.state().as_slice()), 0.0, 2e-6);
            assert_near(shifted.energy_error(), 0.0, 2e-15);
        }
        // The constant is hidden in the cosine, and swamps the motion.
        let pendulum = hamiltonian!(#[approximate] H(q; p) = p^2/2 + 1 - cos(q));
        let mut stepper = pendulum.stepper_with(method, [1e-8, 0.0], 0.02).unwrap();
        stepper.advance_to(50.0).unwrap();
        assert_near(stepper.state()[0] * 1e8, 50f64.cos(), 1e-6);

        let far = hamiltonian!(H(q; p) = p^2/2 + (q - 1e8)^2/2);
        let mut stepper = far.stepper_with(method, [1e8 + 1.0, 0.0], 0.02).unwrap();
        stepper.advance_to(50.0).unwrap();
        assert_near(stepper.state()[0] - 1e8, 50f64.cos(), 1e-5);
    }
    each_method!(check);
}

#[test]
fn components_that_stay_zero_stay_zero() {
    fn check<M: Method>(method: M) {
        let mut stepper = HenonHeiles.stepper_with(method, [0.0, 0.1, 0.0, 0.3], 0.02).unwrap();
        stepper.advance_to(20.0).unwrap();
        let [y, v] = runge_kutta(|&[y, v]| [v, y * y - y], [0.1, 0.3], 20.0, 20_000);
        assert_all_near(stepper.state().as_slice(), &[0.0, y, 0.0, v], 1e-7);
        assert_eq!((stepper.state()[0], stepper.state()[2]), (0.0, 0.0));
    }
    each_method!(check);
}

#[test]
fn equilibria_saddles_and_separatrices() {
    fn check<M: Method>(method: M) {
        let well = hamiltonian!(H(q; p) = p^2/2 - q^2/2 + q^4/400);
        let run = |start: [f64; 2], t| {
            let mut stepper = well.stepper_with(method, start, 0.01).unwrap();
            stepper.advance_to(t).unwrap();
            *stepper.state()
        };
        for rest in [[0.0, 0.0], [10.0, 0.0]] {
            assert_eq!(run(rest, 100.0).as_slice(), rest);
        }
        assert_near(run([1e-200, 0.0], 10.0)[0] * 1e200, 10f64.cosh(), 1e-4);
        assert_near(run([10.0 + 1e-9, 0.0], 10.0)[0] - 10.0, 1e-9 * 200f64.sqrt().cos(), 1e-13);
        // The separatrix, where H = 0, is q = √200 sech t.
        assert_near(run([200f64.sqrt(), 0.0], 10.0)[0], 200f64.sqrt() / 10f64.cosh(), 1e-9);
        assert!(run([200f64.sqrt(), 0.0], 500.0).amax() < 15.0);
    }
    each_method!(check);
}

#[test]
fn free_particles_and_linear_hamiltonians() {
    fn check<M: Method>(method: M) {
        fn end<S: Hamiltonian<2, Scalar = f64>>(
            system: S,
            method: impl Method,
            start: [f64; 2],
            t: f64,
        ) -> [f64; 2] {
            let mut stepper = system.stepper_with(method, start, 0.01).unwrap();
            stepper.advance_to(t).unwrap();
            (*stepper.state()).into()
        }
        assert_all_near(
            &end(hamiltonian!(H(q; p) = p^2/20), method, [0.0, 1.0], 1.0),
            &[0.1, 1.0],
            1e-15,
        );
        assert_all_near(
            &end(hamiltonian!(H(q; p) = 2*p + 3*q), method, [1.0, 1.0], 10.0),
            &[21.0, -29.0],
            1e-12,
        );
        assert_all_near(
            &end(hamiltonian!(H(q; p) = p^2/2 + q), method, [0.0, 0.0], 10.0),
            &[-50.0, -10.0],
            1e-12,
        );
        assert_eq!(end(hamiltonian!(H(q; p) = 0), method, [1.0, 2.0], 10.0), [1.0, 2.0]);
        let m = 1000.0;
        let heavy = end(hamiltonian!(H(q; p) = 1/2*p^2/m + 1/2*q^2), method, [1.0, 0.0], 100.0);
        assert_near(heavy[0], (100.0 / f64::sqrt(m)).cos(), 1e-10);
    }
    each_method!(check);
}
