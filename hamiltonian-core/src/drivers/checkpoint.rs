//! Saving a run, and continuing it bit for bit.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use core::fmt::Write;

use serde::{Deserialize, Serialize};

use super::crossings::Bookmark;
use crate::clock::Clock;
use crate::error::{Error, ErrorKind};
use crate::method::Method;
use crate::number::Real;
use crate::stepper::Stepper;
use crate::system::Hamiltonian;

/// The format that this release writes. Every later release has to read it.
const VERSION: u32 = 1;

/// All that a [`Stepper`] needs to continue, in a form that any serde format keeps exactly.
///
/// ```
/// use hamiltonian_core::prelude::*;
///
/// let system = hamiltonian!(H(q; p) = p^2/2 + q^4/4);
/// let mut stepper = system.stepper([1.0, 0.0], 0.1)?;
/// stepper.advance_to(5.0)?;
/// let checkpoint = stepper.checkpoint(); // Serialize + Deserialize
///
/// let mut restored = Stepper::restore(&system, Mk::new(), &checkpoint)?;
/// restored.advance_to(10.0)?;
/// stepper.advance_to(10.0)?;
/// assert_eq!(restored.state(), stepper.state());
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Checkpoint {
    version: u32,
    // A missing part is for `restore` to report, after it has looked at the version.
    #[serde(default)]
    formula: String,
    #[serde(default)]
    method: String,
    /// Runs of 64-bit words in hexadecimal, since text formats may round numbers.
    #[serde(default)]
    fields: BTreeMap<String, String>,
    #[serde(default)]
    checksum: String,
}

impl Checkpoint {
    /// FNV-1a over the texts, each closed by a zero byte.
    fn digest(&self) -> String {
        let fields = self.fields.iter().flat_map(|(name, words)| [name, words]);
        let bytes = [&self.formula, &self.method]
            .into_iter()
            .chain(fields)
            .flat_map(|text| text.bytes().chain([0]));
        let hash = bytes.fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
        });
        format!("{hash:016x}")
    }
}

fn fingerprint<S: Hamiltonian<N>, const N: usize>() -> String {
    format!("{:016x}", S::STRUCTURE.fingerprint)
}

impl<S: Hamiltonian<N>, M: Method, const N: usize> Stepper<S, M, N> {
    /// Saves the run: the time, the state, the parameters, the history and the counters.
    pub fn checkpoint(&self) -> Checkpoint {
        let mut fields = BTreeMap::<String, String>::new();
        self.clone().visit(&mut |name, word| {
            let words = fields.entry(name.into()).or_default();
            // Writing to a string cannot fail.
            _ = write!(words, "{}{word:x}", if words.is_empty() { "" } else { " " });
        });
        let (formula, method) = (fingerprint::<S, N>(), self.method.signature());
        let mut checkpoint =
            Checkpoint { version: VERSION, formula, method, fields, checksum: String::new() };
        checkpoint.checksum = checkpoint.digest();
        checkpoint
    }

    /// Continues a saved run: bit for bit, given the same release and the same kind of processor.
    ///
    /// `system` names the formula. Its parameters are replaced by the saved ones.
    ///
    /// # Errors
    /// If the checkpoint is damaged, comes from a later format, or belongs to another formula or
    /// to a method with other options.
    pub fn restore(system: &S, method: M, checkpoint: &Checkpoint) -> Result<Self, Error> {
        let refuse = |kind| Err(Error::new(kind, 0.0));
        if checkpoint.version != VERSION {
            return refuse(ErrorKind::CheckpointVersion);
        }
        if checkpoint.checksum != checkpoint.digest() {
            return refuse(ErrorKind::CheckpointDamaged);
        }
        if checkpoint.formula != fingerprint::<S, N>() || checkpoint.method != method.signature() {
            return refuse(ErrorKind::CheckpointMismatch);
        }

        let mut stepper = Self::blank(system.duplicate(), method, Clock::new(0.0, 0.0));
        let mut unread: BTreeMap<_, _> = checkpoint
            .fields
            .iter()
            .map(|(name, words)| (name.as_str(), words.split(' ')))
            .collect();
        let mut whole = true;
        stepper.visit(&mut |name, word| match unread
            .get_mut(name)
            .and_then(|words| u64::from_str_radix(words.next()?, 16).ok())
        {
            Some(saved) => *word = saved,
            None => whole = false,
        });
        if !whole || unread.values_mut().any(|words| words.next().is_some()) {
            return refuse(ErrorKind::CheckpointDamaged);
        }
        stepper.system.assign(stepper.orbit.constants.as_ref());
        stepper.system.prepare(stepper.orbit.constants.as_mut());
        stepper.orbit.survey(Real::constant(stepper.clock.time));
        Ok(stepper)
    }

    /// Lets `visitor` read or replace each word that a checkpoint holds.
    fn visit(&mut self, visitor: &mut dyn FnMut(&str, &mut u64)) {
        let stats = &mut self.orbit.stats;
        let Bookmark { time: bookmark, on_crossing } = &mut self.bookmark;
        let mut crossing_flag = u64::from(*on_crossing);
        for (name, count) in [
            ("stats.steps", &mut stats.steps),
            ("stats.rejected_steps", &mut stats.rejected_steps),
            ("stats.restarts", &mut stats.restarts),
            ("stats.iterations", &mut stats.iterations),
            ("stats.gradient_evaluations", &mut stats.gradient_evaluations),
            ("stats.hessian_evaluations", &mut stats.hessian_evaluations),
            ("stats.uncorrected_steps", &mut stats.uncorrected_steps),
            ("bookmark.on_crossing", &mut crossing_flag),
        ] {
            visitor(name, count);
        }
        *on_crossing = crossing_flag != 0;

        let mut real = |name: &str, value: f64| {
            let mut bits = value.to_bits();
            visitor(name, &mut bits);
            f64::from_bits(bits)
        };
        let Clock { time, origin, count, step, extent } = &mut self.clock;
        for (name, value) in [
            ("clock.time", time),
            ("clock.origin", origin),
            ("clock.count", count),
            ("clock.step", step),
            ("clock.extent", extent),
            ("bookmark.time", bookmark),
        ] {
            *value = real(name, *value);
        }
        let mut scalars = |name: &str, values: &mut [S::Scalar]| {
            values
                .iter_mut()
                .for_each(|value| *value = Real::constant(real(name, (*value).into())));
        };
        self.orbit.visit(&mut scalars);
        M::visit(&mut self.memory, &mut scalars);
    }
}
