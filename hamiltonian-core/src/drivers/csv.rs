//! Trajectories as comma-separated values.

use core::borrow::Borrow;
use core::fmt::Debug;
use std::io::{self, BufWriter, Write};
use std::string::String;
use std::vec::Vec;
use std::{format, vec};

use super::components::lengths;
use super::events::{Crossings, Events};
use super::samples::{Sample, Samples};
use crate::error::Error;
use crate::kernels::{Formula, Kernels};
use crate::method::Method;
use crate::state::State;
use crate::stepper::Stepper;

impl<S: Formula<N>, M: Method, I: Iterator<Item: Borrow<f64>>, const N: usize>
    Samples<'_, S, M, I, N>
{
    /// Writes a header with the formula's names, then one row for each sample. Every number
    /// reads back as exactly the value that was written.
    ///
    /// # Errors
    /// If writing fails. Otherwise if a step does: the [`Error`] is then the inner error, and the
    /// rows before it have been written.
    pub fn write_csv(self, writer: impl Write) -> io::Result<()> {
        write(header(self.stepper()), self, writer, sample_cells::<S, N>)
    }
}

impl<S: Formula<N>, M: Method, G, const N: usize> Crossings<'_, S, M, G, N>
where
    Self: Iterator<Item = Result<Sample<S::Scalar, N, S::__State>, Error>>,
{
    /// Writes the crossings as [`Samples::write_csv`] writes samples.
    ///
    /// # Errors
    /// As for [`Samples::write_csv`].
    pub fn write_csv(self, writer: impl Write) -> io::Result<()> {
        write(header(self.stepper()), self, writer, sample_cells::<S, N>)
    }
}

impl<S: Formula<N>, M: Method, G, const K: usize, const N: usize> Events<'_, S, M, G, K, N>
where
    G: FnMut(f64, &S::__State) -> [S::Scalar; K],
{
    /// Writes the events as [`Samples::write_csv`] writes samples, with a last column `(index)`.
    ///
    /// # Errors
    /// As for [`Samples::write_csv`].
    pub fn write_csv(self, writer: impl Write) -> io::Result<()> {
        write(header(self.stepper()) + ",(index)", self, writer, |event, out| {
            cells(event.time, event.state.components(), out)?;
            write!(out, ",{}", event.index)
        })
    }
}

fn header<S: Formula<N>, M: Method, const N: usize>(stepper: &Stepper<S, M, N>) -> String {
    let structure = S::__Code::STRUCTURE;
    let t_is_taken = structure.variables.iter().any(|variable| variable.name == "t");
    let mut names = vec![structure.time.unwrap_or(if t_is_taken { "(time)" } else { "t" }).into()];
    for variable in structure.variables {
        let index = |stems: Vec<String>, length| {
            stems.iter().flat_map(|stem| (0..length).map(move |i| format!("{stem}[{i}]"))).collect()
        };
        let levels = lengths(variable, stepper.run().indices());
        names.extend(levels.fold(vec![variable.name.into()], index));
    }
    names.join(",")
}

fn sample_cells<S: Formula<N>, const N: usize>(
    sample: Sample<S::Scalar, N, S::__State>,
    out: &mut dyn Write,
) -> io::Result<()> {
    cells(sample.time, sample.state.components(), out)
}

fn cells(time: f64, state: &[impl Debug], out: &mut dyn Write) -> io::Result<()> {
    write!(out, "{time:?}")?;
    state.iter().try_for_each(|value| write!(out, ",{value:?}"))
}

fn write<Row>(
    header: String,
    rows: impl Iterator<Item = Result<Row, Error>>,
    writer: impl Write,
    cells: impl Fn(Row, &mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut writer = BufWriter::new(writer);
    writeln!(writer, "{header}")?;
    for row in rows {
        match row {
            Ok(row) => cells(row, &mut writer).and_then(|()| writeln!(writer))?,
            // The error of a step promises the rows before it, so a failure to write them wins.
            Err(step) => {
                return Err(match writer.flush() {
                    Ok(()) => io::Error::other(step),
                    Err(error) => io::Error::new(error.kind(), format!("{error}; and {step}")),
                });
            }
        }
    }
    writer.flush()
}
