//! Every method of `Stepper`, with the types of its arguments and results.

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near};

use crate::types::Spring;

#[test]
fn a_run_is_read_and_changed() -> Result<(), Error> {
    let mut run: Stepper<Spring, Mk, 2> = Spring { k: 4.0 }.stepper([1.0, 0.0], 1.0 / 256.0)?;
    run.step()?;
    run.advance_to(1.0)?;
    let (time, step, residual): (f64, f64, f64) = (run.time(), run.step_size(), run.residual());
    let (state, system): (&SVector<f64, 2>, &Spring) = (run.state(), run.system());
    assert_eq!((time, step, system.k, run.work()), (1.0, 1.0 / 256.0, 4.0, 0.0));
    assert_all_near(state.as_slice(), &[2f64.cos(), -2.0 * 2f64.sin()], 1e-9);
    assert!(residual.abs() < 1e-9 && run.energy_error().abs() < 1e-14);

    let Stats { steps, rejected_steps, restarts, uncorrected_steps, .. } = run.stats();
    assert_eq!([steps, rejected_steps, restarts, uncorrected_steps], [256_u64, 0, 0, 0]);
    let Stats { iterations, gradient_evaluations, hessian_evaluations, .. } = run.stats();
    assert!(iterations >= steps && gradient_evaluations + hessian_evaluations >= iterations);
    assert!(run.stats().max_energy_defect < 1e-13_f64);

    run.set_system(Spring { k: 9.0 })?;
    run.set_state(SVector::<f64, 2>::new(0.0, 3.0))?;
    run.set_time(-5.0)?;
    run.set_step(-0.001)?;
    let finished: bool = run.advance_while(-6.0, |now: &Stepper<_, _, 2>| now.time() > -5.4995)?;
    assert!(!finished);
    assert_near(run.state()[0], (-1.5_f64).sin(), 1e-9);
    Ok(())
}

#[test]
fn a_stepper_borrows_nothing_and_moves_between_threads() {
    let mut stepper = {
        let system = Box::new(Spring { k: 1.0 });
        system.stepper_with(Hbvm::<2>::adaptive(1e-10), SVector::from([1.0, 0.0]), 0.1).unwrap()
    };
    let job = std::thread::spawn(move || stepper.advance_to(1.0).map(|()| stepper.state()[0]));
    assert_near(job.join().unwrap().unwrap(), 1f64.cos(), 1e-8);
}

#[test]
fn an_error_has_a_kind_a_time_and_a_message() {
    fn run(h: f64) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        let mut stepper = Spring { k: 1.0 }.stepper([1.0, 0.0], h)?;
        stepper.set_time(7.0)?;
        Ok(stepper.advance_to(100.0)?)
    }
    let error = *run(2.0).unwrap_err().downcast::<Error>().unwrap();
    assert_eq!((error.kind(), error.time()), (ErrorKind::Unstable, 7.0));
    assert!(error.to_string().starts_with("at t = 7.0, "));
    assert!(format!("{error:?}").starts_with("Unstable"));
}

#[test]
fn a_checkpoint_goes_through_serde() -> Result<(), Box<dyn std::error::Error>> {
    let mut stepper = Spring { k: 2.0 }.stepper([1.0, 0.0], 0.1)?;
    stepper.advance_to(1.0)?;
    let saved: Checkpoint = stepper.checkpoint();
    let read: Checkpoint = serde_json::from_slice(&serde_json::to_vec(&saved)?)?;
    assert_eq!(read, saved);
    let restored = Stepper::<Spring, Mk, 2>::restore(&Spring { k: 0.0 }, Mk::new(), &read)?;
    assert_eq!((restored.system().k, restored.state()), (2.0, stepper.state()));
    Ok(())
}
