//! What can go wrong, and what to try.

use core::fmt;

/// The cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The step is zero or not finite.
    InvalidStep,
    /// A start, target or sample time is not finite.
    InvalidTime,
    /// The tolerance is not between 0 and 1.
    InvalidTolerance,
    /// The given state is not finite.
    NonFiniteState,
    /// A parameter, or a term made of parameters, is not finite.
    NonFiniteParameter,
    /// The formula or its gradient has no finite value where it is needed.
    OutsideDomain,
    /// The state or the energy overflows.
    BlowUp,
    /// The equation of a step could not be solved.
    NoConvergence,
    /// The step is too large for the method to be stable.
    Unstable,
    /// The energy changed as much as its parts did, as when a step crosses a singularity.
    EnergyJump,
    /// The step is too small to change the time.
    StepTooSmall,
    /// An event function returned NaN or an infinity.
    NonFiniteEvent,
    /// A matrix to be written into has the wrong number of rows or columns.
    WrongShape,
    /// A checkpoint has a format that is newer than this release.
    CheckpointVersion,
    /// A checkpoint belongs to another formula or method.
    CheckpointMismatch,
    /// A checkpoint is cut off or altered.
    CheckpointDamaged,
    /// A term made of parameters is not zero, but too small for the number type.
    ParameterUnderflow,
    /// A length, an index or the knots in a system's fields do not fit its formula.
    InvalidData,
    /// The given state does not have the length that the system gives it.
    WrongLength,
    /// The memory for a system of this size cannot be had.
    OutOfMemory,
    /// A fixed step passed over a wall, a pulse or an encounter that lay between its nodes.
    Unresolved,
    /// H jumps where the formula changes its piece.
    Discontinuous,
    /// The state does not satisfy the constraints or their rates.
    OffConstraints,
    /// The constraints are not independent.
    RedundantConstraints,
    /// The mass matrix of a Lagrangian cannot be inverted.
    SingularMass,
    /// The state has no part of that name.
    UnknownComponent,
    /// A transition matrix, or its jump at a kink, is too large for the number type.
    TangentOverflow,
}

/// What is wrong with a system's fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// `term`, which is made of parameters, underflows.
    Underflow {
        /// The term, or the fields in it.
        term: &'static str,
    },
    /// An entry of a spline's knots is not above the one before it, or there are too few.
    Knots {
        /// The field that holds them.
        field: &'static str,
        /// The entry, or the length if that is below 4.
        entry: usize,
    },
    /// An index is outside `array`.
    Index {
        /// The table that gave the index, or the index as written if no table did.
        field: &'static str,
        /// The entry of the table, or the turn of the loop.
        entry: usize,
        /// The index.
        value: isize,
        /// What it indexes.
        array: &'static str,
        /// The length of that.
        bound: usize,
    },
    /// A length is not the one that the formula needs.
    Length {
        /// What has the length.
        field: &'static str,
        /// The length.
        found: usize,
        /// The length that is needed.
        needed: usize,
    },
    /// A size is negative or overflows, or a divisor of indices is 0.
    Size {
        /// The size as written.
        size: &'static str,
    },
}

impl Fault {
    /// Whether kernels can still run: they give inexact numbers, but stay inside their arrays.
    pub fn is_numeric(self) -> bool {
        matches!(self, Self::Underflow { .. })
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Underflow { term } => write!(f, "`{term}`"),
            Self::Knots { field, entry } => {
                write!(f, "`{field}` needs 4 or more increasing knots, and fails at entry {entry}")
            }
            Self::Index { field, entry, value, array, bound } => write!(
                f,
                "entry {entry} of `{field}` gives the index {value}, but `{array}` has length {bound}"
            ),
            Self::Length { field, found, needed } => {
                write!(f, "`{field}` has length {found}, but {needed} is needed")
            }
            Self::Size { size } => write!(f, "`{size}` is not a usable size"),
        }
    }
}

impl ErrorKind {
    fn cause_and_cure(self) -> (&'static str, &'static str) {
        match self {
            Self::InvalidStep => (
                "the step is zero or not finite",
                "pass a non-zero step that the system's number type can hold",
            ),
            Self::InvalidTime => ("the requested time is not finite", "pass a finite time"),
            Self::InvalidTolerance => {
                ("the tolerance is not between 0 and 1", "pass a relative tolerance such as 1e-12")
            }
            Self::NonFiniteState => {
                ("the given state is not finite", "check each component for NaN and infinity")
            }
            Self::NonFiniteParameter => (
                "a parameter, or a term made of parameters, is not finite",
                "check for NaN, a zero divisor or the root of a negative parameter",
            ),
            Self::OutsideDomain => (
                "the formula or its gradient has no finite value here",
                "keep the state inside the formula's domain, or try a smaller step",
            ),
            Self::BlowUp => (
                "the state or the energy overflows",
                "check that H confines the motion, or rescale the variables",
            ),
            Self::NoConvergence => (
                "the step is too large to solve",
                "try a smaller step or `Hbvm::adaptive`; if all steps fail near this time, \
                 the solution blows up there",
            ),
            Self::Unstable => (
                "the step is too large to be stable",
                "try a smaller step, or `Hbvm` for a stiff system; if all steps fail near this \
                 time, the solution blows up there",
            ),
            Self::EnergyJump => (
                "the energy jumped, as when a step crosses a singularity",
                "try a smaller step, more nodes or `Hbvm::adaptive`",
            ),
            Self::StepTooSmall => (
                "the step is too small to change the time",
                "use a larger step or a time origin nearby; with adaptive steps, the solution \
                 blows up or meets a singularity here",
            ),
            Self::NonFiniteEvent => (
                "the event function is not finite",
                "make it return a finite value for every state on the trajectory",
            ),
            Self::WrongShape => (
                "the matrix has the wrong shape",
                "give it as many rows and columns as the state has components",
            ),
            Self::CheckpointVersion => (
                "the checkpoint has a format that this release does not know",
                "upgrade hamiltonian-core",
            ),
            Self::CheckpointMismatch => (
                "the checkpoint belongs to another formula or method",
                "restore it with the formula, the method and the options that wrote it",
            ),
            Self::CheckpointDamaged => {
                ("the checkpoint is cut off or altered", "restore an earlier checkpoint")
            }
            Self::ParameterUnderflow => (
                "a term made of parameters is too small for the number type",
                "choose other units, or `f64`",
            ),
            Self::InvalidData => ("the system's fields do not fit its formula", "correct the data"),
            Self::WrongLength => (
                "the state has the wrong length",
                "give every coordinate and then every momentum; to change the number of bodies, \
                 call `set_system_and_state`",
            ),
            Self::OutOfMemory => {
                ("a system of this size does not fit in memory", "check its sizes, or use fewer")
            }
            Self::Unresolved => (
                "the step passes over a wall, a pulse or an encounter that lies between its nodes",
                "try a smaller step, or `adaptive`",
            ),
            Self::Discontinuous => (
                "H jumps where the formula changes its piece",
                "shift the pieces so that they meet, as with V(r) - V(cutoff)",
            ),
            Self::OffConstraints => (
                "the state does not satisfy the constraints or their rates",
                "move it onto them with `constrain`, from a state near them",
            ),
            Self::RedundantConstraints => (
                "the constraints are not independent here",
                "remove those that follow from the others, or start elsewhere",
            ),
            Self::UnknownComponent => (
                "the state has no part of that name",
                "write it as the formula does, such as `x` or `x[2]`, with indices inside the array",
            ),
            Self::TangentOverflow => (
                "the tangent vectors overflow",
                "take a shorter span or `lyapunov_spectrum`, and keep clear of grazing a kink",
            ),
            Self::SingularMass => (
                "the mass matrix is singular here",
                "give every velocity some inertia, or choose coordinates that are regular here",
            ),
        }
    }
}

/// A failure, with its time. The stepper that gave it keeps its last good state.
#[derive(Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Error {
    kind: ErrorKind,
    time: f64,
    fault: Option<Fault>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, time: f64) -> Self {
        Self { kind, time, fault: None }
    }

    /// The error for a `fault` in a system's fields.
    pub(crate) fn of(fault: Fault, time: f64) -> Self {
        let kind =
            if fault.is_numeric() { ErrorKind::ParameterUnderflow } else { ErrorKind::InvalidData };
        Self { kind, time, fault: Some(fault) }
    }

    /// The error for a state of `found` components, where the system has `needed`.
    pub(crate) fn wrong_length(found: usize, needed: usize, time: f64) -> Self {
        let fault = Some(Fault::Length { field: "state", found, needed });
        Self { kind: ErrorKind::WrongLength, time, fault }
    }

    /// The cause.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The time of the last good state, or 0 if there has been none.
    pub fn time(&self) -> f64 {
        self.time
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use ErrorKind::{CheckpointDamaged, CheckpointMismatch, CheckpointVersion, WrongShape};
        if !matches!(
            self.kind,
            WrongShape | CheckpointVersion | CheckpointMismatch | CheckpointDamaged
        ) {
            write!(f, "at t = {:?}, ", self.time)?;
        }
        let (cause, cure) = self.kind.cause_and_cure();
        match self.fault {
            Some(fault) => write!(f, "{cause} ({fault}): {cure}"),
            None => write!(f, "{cause}: {cure}"),
        }
    }
}

/// Includes the message, since this is what `main` and `unwrap` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} ({self})", self.kind)
    }
}

impl core::error::Error for Error {}
