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
        }
    }
}

/// A failure, with its time. The stepper that gave it keeps its last good state.
#[derive(Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Error {
    kind: ErrorKind,
    time: f64,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, time: f64) -> Self {
        Self { kind, time }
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
        write!(f, "{cause}: {cure}")
    }
}

/// Includes the message, since this is what `main` and `unwrap` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} ({self})", self.kind)
    }
}

impl core::error::Error for Error {}
