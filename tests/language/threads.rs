//! A large formula that threads share.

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
    const BODIES: usize = 160;
    let cluster = Cluster { mass: (0..BODIES).map(|i| 1.0 / (20 + i) as f64).collect() };
    let start = DVector::from_fn(4 * BODIES, |i, _| {
        (i as f64).powi(2).sin() * if i < 2 * BODIES { 3.0 } else { 1e-3 }
    });
    let ends = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let mut fixed = cluster.stepper(start.clone(), 0.05).unwrap();
            let mut adaptive = cluster.adaptive(start.clone(), 1e-12).unwrap();
            fixed.advance_to(1.0).and(adaptive.advance_to(1.0)).unwrap();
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
