//! Samples, crossings, tangents and ensembles, in each way that they can be called.

use std::cell::Cell;
use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::ControlFlow;
use std::rc::Rc;

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near};

use crate::types::Spring;

const SPRING: Spring = Spring { k: 1.0 };

fn oscillator() -> Stepper<Spring, Mk, 2> {
    SPRING.stepper([1.0, 0.0], 0.01).unwrap()
}

#[test]
fn sample_times_are_any_iterator_of_numbers_or_references() -> Result<(), Error> {
    let (mut stepper, list) = (oscillator(), vec![1.0, 2.0]);
    let mut samples: Vec<Sample<f64, 2>> = stepper.sample([0.5]).collect::<Result<_, _>>()?;
    samples.extend(stepper.sample(&list).flatten());
    samples.extend(stepper.sample((3..).map(f64::from)).take(2).flatten());
    assert_eq!(samples.len(), 5);
    for Sample { time, state, .. } in samples {
        assert_near(state[0], time.cos(), 1e-8);
    }
    Ok(())
}

#[test]
fn an_event_function_may_change_what_it_captures() {
    // An `Rc` is neither `Send` nor `Sync`.
    let (shared, mut calls) = (Rc::new(Cell::new(0.0)), 0);
    let mut stepper = oscillator();
    let zeros = stepper.crossings(7.0, Direction::Rising, |_, y| {
        calls += 1;
        y.x - shared.get()
    });
    assert_all_near(&zeros.map(|zero| zero.unwrap().time).collect::<Vec<_>>(), &[1.5 * PI], 1e-8);
    assert!(calls >= 700);
}

#[test]
fn csv_goes_to_any_writer() -> std::io::Result<()> {
    let (mut samples, mut zeros) = (Vec::new(), Vec::new());
    oscillator().sample([0.0]).write_csv(&mut samples)?;
    assert_eq!(samples, b"t,q,p\n0.0,1.0,0.0\n");
    let writer: Box<dyn std::io::Write> = Box::new(&mut zeros);
    oscillator().crossings(2.0, Direction::Falling, |_, y| y[0]).write_csv(writer)?;
    let text = String::from_utf8(zeros).unwrap();
    let row = text.strip_prefix("t,q,p\n").unwrap().trim().split(',');
    let row: Vec<f64> = row.map(|cell| cell.parse().unwrap()).collect();
    assert_all_near(&row, &[FRAC_PI_2, 0.0, -1.0], 1e-8);
    Ok(())
}

#[test]
fn tangents_are_matrices_of_a_fixed_size() -> Result<(), Error> {
    let matrix: SMatrix<f64, 2, 2> = oscillator().transition_matrix(FRAC_PI_2)?;
    assert_all_near(matrix.as_slice(), &[0.0, -1.0, 1.0, 0.0], 1e-8);
    let mut saddle = Spring { k: -1.0 }.stepper([0.0, 0.0], 0.1)?;
    let exponents: SVector<f64, 2> = saddle.lyapunov_spectrum(200.0)?;
    assert_all_near(exponents.as_slice(), &[1.0, -1.0], 0.01);
    Ok(())
}

#[test]
fn an_ensemble_takes_every_option() -> Result<(), Error> {
    let starts = [SVector::from([1.0, 0.0]), SVector::from([2.0, 0.0])];
    let ends: Vec<SVector<f64, 2>> =
        SPRING.ensemble(starts, 0.01).final_states::<2>(1.0).collect::<Result<_, _>>()?;
    assert_all_near(&[ends[0][0], ends[1][0]], &[1f64.cos(), 2.0 * 1f64.cos()], 1e-8);

    // The members and the progress function need not be `Send`.
    let (frequency, finished) = (Rc::new(2.0), Rc::new(Cell::new(0_usize)));
    let members = (1..=3).map(|i| (Spring { k: (*frequency * f64::from(i)).powi(2) }, [1.0, 0.0]));
    let ensemble = Ensemble::new(members, 0.001).start_time(10.0).method(Hbvm::<2>::new());
    let first_negative = ensemble.progress(|done| finished.set(done)).reduce(
        20.0,
        |start: &SVector<f64, 2>| start[1],
        |last: &mut f64, t: f64, y: &SVector<f64, 2>| {
            *last = t;
            if y[0] < 0.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        },
    );
    let times: Vec<f64> = first_negative.collect::<Result<_, _>>()?;
    assert_all_near(&times, &[4.0, 8.0, 12.0].map(|parts| 10.0 + PI / parts), 0.001);
    assert_eq!(finished.get(), 3);
    Ok(())
}
