//! Trajectories as comma-separated values.

use core::borrow::Borrow;
use std::io::{self, BufWriter, Write};

use super::crossings::Crossings;
use super::samples::{Sample, Samples};
use crate::error::Error;
use crate::method::Method;
use crate::system::Hamiltonian;

impl<S: Hamiltonian<N>, M: Method, I: Iterator<Item: Borrow<f64>>, const N: usize>
    Samples<'_, S, M, I, N>
{
    /// Writes a header with the formula's names, then one row for each sample. Every number
    /// reads back as exactly the value that was written.
    ///
    /// # Errors
    /// If writing fails, or a step does: the [`Error`] is then the inner error, and the rows
    /// before it have been written.
    pub fn write_csv(self, writer: impl Write) -> io::Result<()> {
        write::<S, N>(self, writer)
    }
}

impl<S: Hamiltonian<N>, M: Method, G, const N: usize> Crossings<'_, S, M, G, N>
where
    Self: Iterator<Item = Result<Sample<S::Scalar, N>, Error>>,
{
    /// Writes the crossings as [`Samples::write_csv`] writes samples.
    ///
    /// # Errors
    /// As for [`Samples::write_csv`].
    pub fn write_csv(self, writer: impl Write) -> io::Result<()> {
        write::<S, N>(self, writer)
    }
}

fn write<S: Hamiltonian<N>, const N: usize>(
    samples: impl Iterator<Item = Result<Sample<S::Scalar, N>, Error>>,
    writer: impl Write,
) -> io::Result<()> {
    let mut writer = BufWriter::new(writer);
    let variables = S::STRUCTURE.variables;
    let t_is_taken = variables.iter().any(|variable| variable.name == "t");
    write!(writer, "{}", S::STRUCTURE.time.unwrap_or(if t_is_taken { "(time)" } else { "t" }))?;
    for variable in variables {
        match variable.length {
            None => write!(writer, ",{}", variable.name)?,
            Some(length) => {
                (0..length).try_for_each(|i| write!(writer, ",{}[{i}]", variable.name))?
            }
        }
    }
    writeln!(writer)?;
    for sample in samples {
        let sample = sample.map_err(io::Error::other)?;
        write!(writer, "{:?}", sample.time)?;
        sample.state.iter().try_for_each(|value| write!(writer, ",{value:?}"))?;
        writeln!(writer)?;
    }
    writer.flush()
}
