//! No error is lost on the way to a file.

use std::io::{Error as IoError, ErrorKind as IoErrorKind, Result as IoResult, Write};

use hamiltonian_core::prelude::*;
use hamiltonian_support::problems::Oscillator;

struct FullDisk;

impl Write for FullDisk {
    fn write(&mut self, _: &[u8]) -> IoResult<usize> {
        Err(IoError::new(IoErrorKind::StorageFull, "the disk is full"))
    }

    fn flush(&mut self) -> IoResult<()> {
        Ok(())
    }
}

#[test]
fn a_write_error_is_reported_when_a_step_fails_too() {
    let unstable = || Oscillator.stepper([1.0, 0.0], 2.0).unwrap();
    let samples = unstable().sample([0.0, 10.0]).write_csv(FullDisk);
    let zeros = unstable().crossings(10.0, Direction::Any, |_, y| y[0]).write_csv(FullDisk);
    for error in [samples.unwrap_err(), zeros.unwrap_err()] {
        assert!(error.to_string().contains("the disk is full"), "{error}");
    }
}

#[test]
fn the_rows_before_a_failed_step_are_written() {
    let (mut unstable, mut csv) = (Oscillator.stepper([1.0, 0.0], 2.0).unwrap(), Vec::new());
    let error = unstable.sample([0.0, 10.0]).write_csv(&mut csv).unwrap_err();
    assert!(error.to_string().contains("stable"), "{error}");
    assert_eq!(csv, b"t,q,p\n0.0,1.0,0.0\n");
}
