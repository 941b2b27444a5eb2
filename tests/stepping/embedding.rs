//! Single precision, and stepping without allocation.

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::assert_near;
use hamiltonian_support::each_method;
use hamiltonian_support::problems::*;

hamiltonian! {
    struct Pendulum32 { mass: f32 }
    H(q; p) = p^2/(2*mass) + mass*(q^2/2 - q^3/6);
}

#[test]
fn single_precision_is_as_good_as_its_type() {
    fn check<M: Method>(method: M) {
        for mass in [1e-15, 1.0, 1e15] {
            let mut stepper = Pendulum32 { mass }.stepper_with(method, [0.0, mass], 0.05).unwrap();
            stepper.advance_to(100.0).unwrap();
            assert_near(stepper.state()[0].into(), CUBIC_100.end[0], 1e-4);
            let landing =
                stepper.crossings(200.0, Direction::Any, |_, y| y[0]).next().unwrap().unwrap();
            assert_near(landing.state[0].into(), 0.0, 1e-6);
            stepper.advance_to(20_000.0).unwrap();
            assert_near((stepper.energy_error() / mass).into(), 0.0, 1e-6);
            assert_eq!(stepper.stats().uncorrected_steps, 0);
        }
    }
    each_method!(check);
    let too_small = Pendulum32 { mass: 1.0 }.stepper([0.0, 1.0], 1e-60);
    assert_eq!(too_small.unwrap_err().kind(), ErrorKind::InvalidStep);
}

#[test]
fn single_precision_ensembles() {
    let mut ends = Pendulum32 { mass: 1.0 }.ensemble([[0.0, 1.0]; 9], 0.05).final_states(10.0);
    assert_near(ends.nth(8).unwrap().unwrap()[0].into(), CUBIC_10.end[0], 1e-5);
}

#[test]
fn a_small_system_never_allocates() {
    fn check<M: Method>(method: M) {
        let allocations = allocation_counter::measure(|| {
            let mut stepper = HenonHeiles.stepper_with(method, CHAOTIC_START, 0.1).unwrap();
            stepper.advance_to(1000.05).unwrap();
            assert_eq!(stepper.sample([1001.01, 1002.02]).count(), 2);
            assert!(stepper.crossings(1100.0, Direction::Any, |_, y| y[0]).count() > 10);
            stepper.set_step(1e3).unwrap();
            _ = stepper.step();
        });
        assert_eq!(allocations.count_total, 0);
    }
    each_method!(check);
}

#[test]
fn a_large_system_allocates_only_when_it_is_built() {
    fn check<M: Method>(method: M) {
        let mut stepper = Fput.stepper_with(method, sine_wave(), 0.1).unwrap();
        let allocations = allocation_counter::measure(|| {
            stepper.advance_to(20.05).unwrap();
            stepper.set_state(sine_wave()).unwrap();
            stepper.set_system(Fput).unwrap();
            stepper.set_step(30.0).unwrap();
            _ = stepper.step();
        });
        assert_eq!(allocations.count_total, 0);
    }
    each_method!(check);
}

#[test]
fn mk_keeps_37_numbers_for_each_component_of_a_chain() {
    let mut kept = None;
    let heap = allocation_counter::measure(|| kept = Fput.stepper(sine_wave(), 0.1).ok());
    // Each allocation has a cache line to spare.
    let bytes = heap.bytes_current - 64 * heap.count_current;
    assert!(kept.is_some() && bytes <= 37 * 8 * 64, "{bytes} bytes for 64 components");
}

hamiltonian! {
    struct Duffing { mass: f64, stiffness: f64 }
    H(q; p) = p^2/(2*mass) + stiffness*(q^2/2 + q^4/4);
}

/// Scales are kept through slight changes. They must not stay to loosen a solve after large ones.
#[test]
fn a_disturbed_step_is_as_exact_as_a_first_one() {
    fn check<M: Method>(method: M) {
        for (damping, lightening) in [(0.98, 1.0), (1e-3, 1.0), (1.0, 0.98), (1.0, 1e-3)] {
            let (mut mass, system) = (1.0, |mass| Duffing { mass, stiffness: mass });
            let mut stepper = system(mass).stepper_with(method, [1.0, 0.5], 0.1).unwrap();
            let (mut size, rounds) = (1.0, if damping * lightening > 0.5 { 2000 } else { 10 });
            for _ in 0..rounds {
                (mass, size) = (mass * lightening, size * damping);
                let y = [stepper.state()[0] * damping, stepper.state()[1] * damping * lightening];
                stepper.set_system_and_state(system(mass), y).unwrap();
                let mut fresh = system(mass).stepper_with(method, y, 0.1).unwrap();
                stepper.step().and(fresh.step()).unwrap();
                let difference = (stepper.state() - fresh.state()) / size;
                assert_near(difference[0].abs() + difference[1].abs() / mass, 0.0, 4e-15);
            }
        }
    }
    check(Mk::new());
    check(Hbvm::<4>::new());
}
