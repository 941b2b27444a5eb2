//! Large systems that threads share.

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::assert_all_near;

hamiltonian! {
    #[approximate]
    struct Cluster { mass: Vec<f64> }
    let n = mass.len();
    H(x[n][2]; p[n][2]) = sum(i in 0..n, dot(p[i], p[i])/(2*mass[i])
        - sum(j in 0..i, mass[i]*mass[j]/sqrt(norm(x[i] - x[j])^2 + 1)));
}

#[test]
fn no_result_depends_on_the_number_of_threads() {
    const BODIES: usize = 280;
    let cluster = Cluster { mass: (0..BODIES).map(|i| 0.8 / (20 + i) as f64).collect() };
    let start = DVector::from_fn(4 * BODIES, |i, _| {
        (i as f64).powi(2).sin() * if i < 2 * BODIES { 3.0 } else { 1e-3 }
    });
    let ends = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let mut fixed = cluster.stepper(start.clone(), 0.05).unwrap();
            let mut adaptive = cluster.adaptive(start.clone(), 1e-12).unwrap();
            let heap = allocation_counter::measure(|| {
                fixed.advance_to(1.0).and(adaptive.advance_to(1.0)).unwrap()
            });
            assert_eq!(heap.count_total, 0);
            assert!(fixed.energy_error().abs().max(adaptive.energy_error().abs()) < 1e-14);
            [fixed.state().clone(), adaptive.state().clone()]
        })
    };
    let [fixed, adaptive] = ends(1);
    assert_eq!([fixed.clone(), adaptive.clone()], ends(3));

    // The public gradient is never shared, so Runge and Kutta's method on it is independent.
    let rate = |y: &DVector<f64>| {
        let gradient = cluster.gradient(y).unwrap();
        let sign = |i| if i < 2 * BODIES { 0.01 } else { -0.01 };
        DVector::from_fn(4 * BODIES, |i, _| sign(i) * gradient[(i + 2 * BODIES) % (4 * BODIES)])
    };
    let mut y = start;
    for _ in 0..100 {
        let a = rate(&y);
        let b = rate(&(&y + &a / 2.0));
        let c = rate(&(&y + &b / 2.0));
        let d = rate(&(&y + &c));
        y += (a + (b + c) * 2.0 + d) / 6.0;
    }
    assert_all_near(fixed.as_slice(), y.as_slice(), 1e-7);
    assert_all_near(adaptive.as_slice(), y.as_slice(), 1e-10);
}

hamiltonian! {
    struct Ring { sites: usize }
    H(q[sites]; p[sites]) = sum(i in 0..sites, p[i]^2/2 + (q[(i + 1) % sites] - q[i])^2/2);
}

#[test]
fn a_long_chain_is_shared_too() {
    // Five sites to a wave, whose frequency is 2 sin(π/5).
    const SITES: usize = 70_005;
    let wave = |i: usize| (std::f64::consts::TAU * (i % 5) as f64 / 5.0 + 0.3).sin();
    let start = DVector::from_fn(2 * SITES, |i, _| if i < SITES { wave(i) } else { 0.0 });
    let ends = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let mut fixed = Ring { sites: SITES }.stepper(start.clone(), 0.05).unwrap();
            let mut adaptive = Ring { sites: SITES }.adaptive(start.clone(), 1e-12).unwrap();
            fixed.advance_to(1.0).and(adaptive.advance_to(1.0)).unwrap();
            [fixed.state().clone(), adaptive.state().clone()]
        })
    };
    let [fixed, adaptive] = ends(1);
    assert!([fixed.clone(), adaptive.clone()] == ends(3));
    let exact = &start * (2.0 * (std::f64::consts::PI / 5.0).sin()).cos();
    assert_all_near(&fixed.as_slice()[..SITES], &exact.as_slice()[..SITES], 2e-7);
    assert_all_near(&adaptive.as_slice()[..SITES], &exact.as_slice()[..SITES], 1e-12);
}
