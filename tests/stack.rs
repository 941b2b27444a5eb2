//! Large systems fit a thread's default stack. CI runs this file unoptimised as well.

use hamiltonian_core::nalgebra::DMatrix;
use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::assert_near;
use hamiltonian_support::problems::{HenonHeiles, sine_wave};

fn on_stack(mebibytes: usize, job: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(mebibytes << 20).spawn(job).unwrap().join().unwrap();
}

/// The main thread has 1 MiB on Windows and wasm. A debug build gets a new thread's 2 MiB.
fn on_default_stack(job: impl FnOnce() + Send + 'static) {
    on_stack(if cfg!(debug_assertions) { 2 } else { 1 }, job);
}

/// Runs the longest standing wave of a ring, whose frequency is 2 sin(π/sites).
fn check_standing_wave<S: Hamiltonian<N, Scalar = f64>, M: Method, const N: usize>(
    ring: &S,
    method: M,
) {
    let amplitude = |t: f64| (t * 2.0 * (std::f64::consts::TAU / N as f64).sin()).cos();
    let mut stepper = ring.stepper_with(method, sine_wave::<N>(), 0.1).unwrap();
    stepper.advance_to(0.5).unwrap();
    let sample = stepper.sample([0.75]).next().unwrap().unwrap();
    assert_near(sample.state[N / 8], amplitude(0.75), 1e-8);
    assert_eq!(stepper.crossings(1.0, Direction::Any, |t, _| t - 0.85).count(), 1);
}

hamiltonian! {
    struct Thousand { beta: f64 }
    const N = 1000;
    let spring(d) = d^2/2 + beta*d^4/4;
    H(q[N]; p[N]) = sum(i in 0..N, p[i]^2/2 + spring(q[(i + 1) % N] - q[i]));
}

hamiltonian! {
    /// As many components and parameters as the macro takes.
    struct Largest { mass: [f64; N], beta: [f64; N] }
    const N = 4096;
    let spring(i, d) = d^2/2 + beta[i]*d^4/4;
    H(q[N]; p[N]) = sum(i in 0..N, p[i]^2/(2*mass[i]) + spring(i, q[(i + 1) % N] - q[i]));
}
static LARGEST: Largest = Largest { mass: [1.0; 4096], beta: [1.0; 4096] };

#[test]
fn a_thousand_sites() {
    on_default_stack(|| {
        check_standing_wave(&Thousand { beta: 1.0 }, Mk::new());
        check_standing_wave(&Thousand { beta: 1.0 }, Hbvm::<12>::new());
        check_standing_wave(
            &Thousand { beta: 1.0 },
            Hbvm::<12>::new().iteration(Iteration::Newton),
        );
    });
}

#[test]
fn the_largest_system() {
    on_default_stack(|| check_standing_wave(&LARGEST, Mk::new()));
    on_default_stack(|| check_standing_wave(&LARGEST, Hbvm::<4>::adaptive(1e-12)));
    on_default_stack(|| {
        let end = LARGEST.ensemble([sine_wave::<8192>()], 0.1).final_states(0.3).next();
        assert_near(end.unwrap().unwrap()[1024], 1.0, 1e-6);
    });
}

#[test]
fn an_ensemble() {
    on_default_stack(|| {
        let start = [0.0, 0.1, 0.35, 0.1];
        let two_step =
            HenonHeiles.ensemble([start], 0.01).final_states(1.0).next().unwrap().unwrap();
        let hbvm =
            HenonHeiles.ensemble([start], 0.5).method(Hbvm::<12>::new()).final_states(1.0).next();
        assert_near((two_step - hbvm.unwrap().unwrap()).norm(), 0.0, 1e-9);
    });
}

hamiltonian! {
    /// As many components as a matrix on the stack may have.
    struct Springs;
    H(q[128]; p[128]) = sum(i in 0..128, p[i]^2/2 + 2*q[i]^2);
}

#[test]
fn the_largest_matrices() {
    let start = || sine_wave::<256>();
    on_default_stack(move || assert_eq!(Springs.hessian(&start().into())[(5, 5)], 4.0));
    on_default_stack(move || {
        let (mut stepper, mut matrix) =
            (Springs.stepper(start(), 0.01).unwrap(), DMatrix::zeros(256, 256));
        let refusal = stepper.transition_matrix_into(0.02, &mut matrix.columns_mut(0, 255));
        assert_eq!((refusal.unwrap_err().kind(), stepper.time()), (ErrorKind::WrongShape, 0.0));
        stepper.transition_matrix_into(0.02, &mut matrix).unwrap();
        assert_near(matrix[(5, 133)], 0.04_f64.sin() / 2.0, 1e-9);
        assert_near(matrix[(133, 5)], -0.04_f64.sin() * 2.0, 1e-9);
    });
    // Unwrapping copies the matrix, so the caller holds it twice.
    on_stack(2, move || {
        let matrix = Springs.stepper(start(), 0.01).unwrap().transition_matrix(0.02).unwrap();
        assert_near(matrix[(5, 5)], 0.04_f64.cos(), 1e-9);
    });
    on_default_stack(move || {
        let rates = Springs.stepper(start(), 0.01).unwrap().lyapunov_spectrum(0.02).unwrap();
        assert_near(rates.sum(), 0.0, 1e-9);
    });
}
