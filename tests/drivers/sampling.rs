//! Samples, CSV and progress.

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::assert_near;
use hamiltonian_support::each_method;
use hamiltonian_support::problems::*;

#[test]
fn samples_have_the_methods_order() {
    fn check<M: Method>(method: M, h: f64) {
        let worst = |h| {
            let mut stepper = Oscillator.stepper_with(method, [1.0, 0.0], h).unwrap();
            let samples =
                stepper.sample((0..400).map(|k| -0.1237 * f64::from(k))).map(Result::unwrap);
            samples.map(|sample| (sample.state[0] - sample.time.cos()).abs()).fold(0.0, f64::max)
        };
        assert_near((worst(h) / worst(h / 2.0)).log2(), M::ORDER as f64, 0.3);
    }
    check(Mk::new(), 0.1);
    check(Hbvm::<4>::new(), 0.8);
}

#[test]
fn samples_are_on_the_energy_level_and_leave_the_trajectory_alone() {
    fn check<M: Method>(method: M) {
        let mut sampled = HenonHeiles.stepper_with(method, CHAOTIC_START, 0.1).unwrap();
        let mut plain = sampled.clone();
        let times: Vec<f64> =
            (0..=3000).map(|k| f64::from(k) * 0.025).chain([75.0, 200.03]).collect();
        let samples: Vec<_> = sampled.sample(&times).collect::<Result<_, _>>().unwrap();
        assert_eq!(samples.iter().map(|sample| sample.time).collect::<Vec<_>>(), times);
        for sample in samples {
            assert_near(
                HenonHeiles.energy(&sample.state),
                HenonHeiles.energy(plain.state()),
                5e-16,
            );
        }
        sampled.advance_to(200.03).unwrap();
        plain.advance_to(200.03).unwrap();
        assert_eq!((sampled.state(), sampled.stats()), (plain.state(), plain.stats()));
    }
    each_method!(check);
}

#[test]
fn adaptive_samples_pass_error_control() {
    let mut stepper =
        Oscillator.stepper_with(Hbvm::<4>::adaptive(1e-13), [1.0, 0.0], 100.0).unwrap();
    for sample in stepper.sample([3.0, 15.0, 50.0]).map(Result::unwrap) {
        assert_near(sample.state[0], sample.time.cos(), 1e-11);
    }
}

#[test]
fn times_may_be_endless_or_out_of_order_and_an_error_is_the_last_item() {
    fn check<M: Method>(method: M) {
        let mut stepper = Oscillator.stepper_with(method, [1.0, 0.0], 0.01).unwrap();
        assert_eq!(stepper.sample((0..).map(f64::from)).take(3).count(), 3);
        let items: Vec<_> = stepper.sample([5.005, -1.003, 0.2, f64::NAN, 1.0]).collect();
        for sample in items[..3].iter().map(|item| item.unwrap()) {
            assert_near(sample.state[0], sample.time.cos(), 1e-8);
        }
        assert_eq!((items.len(), items[3].unwrap_err().kind()), (4, ErrorKind::InvalidTime));
    }
    each_method!(check);
}

#[test]
fn csv_has_the_formulas_names_and_reads_back_exactly() {
    let system =
        hamiltonian!(H(θ, x[2]; ω, p[2]) = (ω^2 + θ^2)/2 + sum(i in 0..2, p[i]^2 + x[i]^4));
    let mut stepper = system.stepper([1e-200, 1.0, 0.0, 0.0, 0.0, 0.3], 0.1).unwrap();
    let (times, mut text) = ([0.0, 1.0 / 3.0, 2.0], Vec::new());
    stepper.clone().sample(times).write_csv(&mut text).unwrap();
    let text = String::from_utf8(text).unwrap();
    assert_eq!(text.lines().next(), Some("t,θ,x[0],x[1],ω,p[0],p[1]"));
    assert_eq!(text.lines().count(), 4);
    for (line, sample) in text.lines().skip(1).zip(stepper.sample(times).map(Result::unwrap)) {
        let row: Vec<f64> = line.split(',').map(|field| field.parse().unwrap()).collect();
        assert_eq!((row[0], &row[1..]), (sample.time, sample.state.as_slice()));
    }

    let error = stepper.sample([f64::NAN]).write_csv(Vec::new()).unwrap_err();
    assert_eq!(error.downcast::<Error>().unwrap().kind(), ErrorKind::InvalidTime);
    assert!(stepper.sample([3.0]).write_csv(&mut [0u8; 8][..]).is_err());
}

#[test]
fn a_run_reports_progress_and_can_be_stopped() {
    fn check<M: Method>(method: M) {
        let mut watched = HenonHeiles.stepper_with(method, CHAOTIC_START, 0.1).unwrap();
        let mut plain = watched.clone();
        assert_eq!(watched.advance_while(50.05, |stepper| stepper.time() < 20.0), Ok(false));
        assert!((20.0..21.0).contains(&watched.time()));
        let mut last = 0.0;
        assert_eq!(
            watched.advance_while(50.05, |stepper| {
                last = stepper.time();
                true
            }),
            Ok(true)
        );
        plain.advance_to(50.05).unwrap();
        assert_eq!((last, watched.state()), (50.05, plain.state()));
    }
    each_method!(check);
}
