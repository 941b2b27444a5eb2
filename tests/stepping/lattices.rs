//! Steppers on chains, fields and N-body systems.

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near, runge_kutta};
use hamiltonian_support::each_method;
use hamiltonian_support::problems::*;

#[test]
fn the_fput_reference() {
    fn check<M: Method>(method: M, h: f64, tolerance: f64) {
        let orbit = fput_1000();
        let stepper = orbit.run(&Fput, method, h).unwrap();
        assert_near(orbit.error(stepper.state().as_slice()), 0.0, tolerance);
        assert_near(stepper.energy_error(), 0.0, 5e-15);
    }
    check(Mk::new(), 0.05, 3e-7);
    check(Hbvm::<8>::new(), 2.0, 2e-11);
    check(Hbvm::<8>::adaptive(1e-14), 2.0, 1e-11);
}

#[test]
fn a_pulse_runs_into_a_chain_at_rest() {
    hamiltonian! {
        struct Chain;
        const N = 150;
        let spring(d) = d^2/2 + d^4/4;
        H(q[N]; p[N]) = sum(i in 0..N, p[i]^2/2) + sum(i in 1..N, spring(q[i] - q[i - 1]));
    }
    fn check<M: Method>(method: M) {
        let rate = |y: &[f64; 300]| {
            let tension = |i: usize| if i == 0 || i == 150 { 0.0 } else { y[i] - y[i - 1] };
            let force = |i| tension(i) + tension(i).powi(3);
            std::array::from_fn(
                |i| if i < 150 { y[150 + i] } else { force(i - 149) - force(i - 150) },
            )
        };
        let mut start = [0.0; 300];
        start[150] = 1.0;
        let mut stepper = Chain.stepper_with(method, start, 0.02).unwrap();
        stepper.advance_to(20.0).unwrap();
        assert_all_near(stepper.state().as_slice(), &runge_kutta(rate, start, 20.0, 5000), 1e-6);
        let stats = stepper.stats();
        assert!(stats.steps < 5000 && stats.iterations < 12 * stats.steps, "{method:?}: {stats:?}");
    }
    each_method!(check);
}

#[test]
fn long_steps_start_from_a_kick_among_exact_zeros() {
    fn check<const S: usize>(h: f64, tolerance: f64) {
        for kick in [0.1, 1e-3] {
            let start = std::array::from_fn(|i| if i == 32 { kick } else { 0.0 });
            let mut fine = Fput.stepper(start, 0.005).unwrap();
            fine.advance_to(12.0).unwrap();
            for (method, h) in [(Hbvm::<S>::new(), h), (Hbvm::<S>::adaptive(1e-10), 1e-3)] {
                let mut stepper = Fput.stepper_with(method, start, h).unwrap();
                stepper.advance_to(12.0).unwrap();
                assert_all_near(
                    stepper.state().as_slice(),
                    fine.state().as_slice(),
                    tolerance * kick,
                );
                assert!(stepper.stats().steps < 600, "{:?}", stepper.stats());
                let end = Fput.ensemble([start], h).method(method).final_states(12.0).next();
                assert_all_near(
                    end.unwrap().unwrap().as_slice(),
                    fine.state().as_slice(),
                    tolerance * kick,
                );
            }
        }
    }
    check::<8>(1.0, 1e-8);
    check::<8>(2.0, 1e-6);
    check::<12>(3.0, 1e-7);
}

#[test]
fn stiff_springs_far_from_a_kick_are_seen_before_they_move() {
    let k: [f64; 40] = std::array::from_fn(|i| if i > 5 && i % 2 == 0 { 1e4 } else { 1.0 });
    let chain = hamiltonian!(H(q[40]; p[40]) = sum(i in 0..40, p[i]^2/2) + sum(i in 1..40, k[i]*(q[i] - q[i - 1])^2/2));
    let start = std::array::from_fn(|i| f64::from(i == 40));
    let orbit = Reference { start, time: 10.0, end: [f64::NAN; 80] };
    let (resolved, stiff) = (
        orbit.run(&chain, Mk::new(), 1e-3).unwrap(),
        orbit.run(&chain, Hbvm::<3>::new(), 0.5).unwrap(),
    );
    assert_all_near(&stiff.state().as_slice()[..40], &resolved.state().as_slice()[..40], 1e-3);
}

#[test]
fn a_uniform_field_moves_as_one_site_does() {
    hamiltonian! {
        struct Field;
        const L = 6;
        let at(i, j) = phi[(i % L)*L + j % L];
        H(phi[L*L]; momentum[L*L]) = sum(i in 0..L, sum(j in 0..L,
            momentum[i*L + j]^2/2 + at(i, j)^4/4
            + ((at(i + 1, j) - at(i, j))^2 + (at(i, j + 1) - at(i, j))^2)/2));
    }
    fn check<M: Method>(method: M) {
        let mut stepper =
            Field.stepper_with(method, std::array::from_fn(|i| f64::from(i < 36)), 0.01).unwrap();
        stepper.advance_to(5.0).unwrap();
        let [q, _] = runge_kutta(|&[q, p]| [p, -q * q * q], [1.0, 0.0], 5.0, 5000);
        assert_all_near(&stepper.state().as_slice()[..36], &[q; 36], 1e-8);
    }
    each_method!(check);
}

#[test]
fn the_sun_and_two_planets_in_si_units() {
    hamiltonian! {
        #[approximate]
        struct Gravity { g: f64, mass: [f64; 3] }
        const N = 3;
        H(x[N], y[N]; u[N], v[N]) = sum(i in 0..N, (u[i]^2 + v[i]^2)/(2*mass[i])
            - sum(j in 0..i, g*mass[i]*mass[j]/sqrt((x[i] - x[j])^2 + (y[i] - y[j])^2)));
    }
    fn check<M: Method>(method: M) {
        // The planets are too light to disturb their circles.
        let system = Gravity { g: 6.674e-11, mass: [2e30, 1e3, 1e-3] };
        let radii = [1.5e11, 6e10];
        let rates = radii.map(|r: f64| (system.g * system.mass[0] / r.powi(3)).sqrt());
        let mut start = [0.0; 12];
        for planet in 0..2 {
            start[1 + planet] = radii[planet];
            start[10 + planet] = system.mass[1 + planet] * radii[planet] * rates[planet];
        }
        let mut stepper = system.stepper_with(method, start, 1e4).unwrap();
        stepper.advance_to(3e7).unwrap();
        for planet in 0..2 {
            assert_near(
                stepper.state()[1 + planet] / radii[planet],
                (rates[planet] * 3e7).cos(),
                1e-7,
            );
        }
    }
    each_method!(check);
}

#[test]
fn a_toda_ring_of_one_has_no_force_and_a_ring_of_two_has() {
    let single = hamiltonian!(#[approximate] H(q[1]; p[1]) = sum(i in 0..1, p[i]^2/2 + exp(q[i] - q[(i + 1) % 1])));
    let mut stepper = single.stepper([0.3, 2.0], 0.1).unwrap();
    stepper.advance_to(1.0).unwrap();
    assert_all_near(stepper.state().as_slice(), &[2.3, 2.0], 1e-14);

    let pair = hamiltonian!(#[approximate] H(q[2]; p[2]) = sum(i in 0..2, p[i]^2/2 + exp(q[i] - q[(i + 1) % 2])));
    let mut stepper = pair.stepper([0.5, 0.0, 0.0, 0.0], 0.005).unwrap();
    stepper.advance_to(3.0).unwrap();
    let rate = |&[a, b, u, v]: &[f64; 4]| [u, v, -2.0 * f64::sinh(a - b), 2.0 * f64::sinh(a - b)];
    assert_all_near(
        stepper.state().as_slice(),
        &runge_kutta(rate, [0.5, 0.0, 0.0, 0.0], 3.0, 6000),
        1e-8,
    );
}
