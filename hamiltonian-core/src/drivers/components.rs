//! The parts of the state, by the names that the formula gives them.

use core::ops::Range;

use crate::error::{Error, ErrorKind};
use crate::kernels::{Extent, Formula, Kernels, Variable};
use crate::method::Method;
use crate::stepper::Stepper;

impl<S: Formula<N>, M: Method, const N: usize> Stepper<S, M, N> {
    /// The part of the state that the formula calls `name`: a scalar or a whole array such as
    /// `"x"`, or a part of an array such as `"x[2]"` or `"x[2][0]"`.
    ///
    /// ```
    /// use hamiltonian_core::prelude::*;
    ///
    /// let system = hamiltonian!(H(a, x[2]; b, p[2]) = (b^2 + p[0]^2 + p[1]^2)/2 + a + x[1]);
    /// let mut stepper = system.stepper([0.0, 1.0, 2.0, 0.0, 0.0, 0.0], 0.1)?;
    /// assert_eq!(stepper.component("x")?, [1.0, 2.0]);
    ///
    /// let height = stepper.component_range("x[1]")?.start;
    /// let landing = stepper.crossings(9.0, Direction::Falling, |_, y| y[height]).next().unwrap()?;
    /// assert!((landing.time - 2.0).abs() < 1e-14);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If the state has no such name, or an index is outside its array.
    pub fn component(&self, name: &str) -> Result<&[S::Scalar], Error> {
        Ok(&self.run().state()[self.component_range(name)?])
    }

    /// Where [`component`](Self::component) lies in the state, and so in a sample, in the argument
    /// of an event function, and in the rows and columns of a transition matrix.
    ///
    /// # Errors
    /// As for [`component`](Self::component).
    pub fn component_range(&self, name: &str) -> Result<Range<usize>, Error> {
        find(S::__Code::STRUCTURE.variables, self.run().indices(), name)
            .ok_or(Error::new(ErrorKind::UnknownComponent, self.time()))
    }
}

/// The length of each level of `variable`, for a system with these `indices`.
pub(super) fn lengths(variable: &Variable, indices: &[usize]) -> impl Iterator<Item = usize> {
    variable.extents.iter().map(|extent| match *extent {
        Extent::Fixed(length) => length,
        Extent::Stored(place) => indices[place],
    })
}

fn find(variables: &[Variable], indices: &[usize], name: &str) -> Option<Range<usize>> {
    let size = |variable| lengths(variable, indices).product::<usize>();
    let mut parts = name.split('[');
    let stem = parts.next()?;
    let place = variables.iter().position(|variable| variable.name == stem)?;
    let (mut start, mut len) = (variables[..place].iter().map(size).sum(), size(&variables[place]));
    let mut levels = lengths(&variables[place], indices);
    for part in parts {
        let length = levels.next()?;
        let index = part.strip_suffix(']')?.parse().ok().filter(|index: &usize| *index < length)?;
        len /= length;
        start += index * len;
    }
    Some(start..start + len)
}
