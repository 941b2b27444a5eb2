//! Saving a run, and continuing it bit for bit.

mod fields;
mod format1;

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use crate::clock::Clock;
use crate::error::{Error, ErrorKind};
use crate::kernels::{Formula, Kernels, Parameters};
use crate::method::Method;
use crate::record::Record;
use crate::run::{Run, check_settings};
use crate::stepper::Stepper;
use fields::{Fields, Reader};

/// The format that this release writes. Every later release has to read it.
const VERSION: u32 = 2;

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
// Some serde formats keep only the order and types of these parts, so neither may ever change.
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
    fn new(formula: String, method: String, fields: &Fields) -> Self {
        let (fields, checksum) = (fields.to_text(), String::new());
        let unsealed = Self { version: VERSION, formula, method, fields, checksum };
        Self { checksum: unsealed.digest(), ..unsealed }
    }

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

    /// The fields as they were written, if that was for this `formula` and `method`.
    fn open(&self, formula: &str, method: &str) -> Result<Fields, ErrorKind> {
        if !(1..=VERSION).contains(&self.version) {
            Err(ErrorKind::CheckpointVersion)
        } else if self.checksum != self.digest() {
            Err(ErrorKind::CheckpointDamaged)
        } else if self.formula != formula || self.method != method {
            Err(ErrorKind::CheckpointMismatch)
        } else {
            Fields::from_text(&self.fields).ok_or(ErrorKind::CheckpointDamaged)
        }
    }
}

fn fingerprint<K: Kernels>() -> String {
    format!("{:016x}", K::STRUCTURE.fingerprint)
}

impl<S: Formula<N>, M: Method, const N: usize> Stepper<S, M, N> {
    /// Saves the run: the time, the state, the parameters and tables, the history and the counters.
    pub fn checkpoint(&self) -> Checkpoint {
        let (mut fields, model) = (Fields::default(), self.run().model());
        fields.push("parameters", &model.constants()[..model.sizes().parameters]);
        fields.push("tables", model.indices());
        self.clone().visit(&mut fields);
        Checkpoint::new(fingerprint::<S::__Code>(), M::signature(self.run().method()), &fields)
    }

    /// Continues a saved run. That is bit for bit in the same build, with the same maths library
    /// and the same kind of processor.
    ///
    /// `system` names the formula. Its parameters, sizes and tables are replaced by the saved ones.
    ///
    /// # Errors
    /// If the checkpoint is damaged, comes from a later format, or belongs to another formula or
    /// to a method with other options.
    pub fn restore(system: &S, method: M, checkpoint: &Checkpoint) -> Result<Self, Error> {
        let damaged = Error::new(ErrorKind::CheckpointDamaged, 0.0);
        let mut saved = checkpoint
            .open(&fingerprint::<S::__Code>(), &M::signature(&method))
            .map_err(|kind| Error::new(kind, 0.0))?;
        if checkpoint.version == 1 {
            saved = format1::convert::<S::__Code, S>(saved, system).ok_or(damaged)?;
        }
        let system = Self::saved_system(system, &mut saved).ok_or(damaged)?;
        let run = Run::blank(&system, method, Clock::new(0.0, 1.0))?;
        let (mut stepper, mut wanted) = (Self::of(system, run), Fields::default());
        stepper.visit(&mut wanted);
        stepper.visit(&mut Reader::new(&saved, &wanted).ok_or(damaged)?);
        check_settings::<S::Scalar, M>(&method, stepper.step_size(), 0.0).map_err(|_| damaged)?;
        if stepper.run_mut().resume() { Ok(stepper) } else { Err(damaged) }
    }

    /// A system like `template`, with the fields that it takes out of `saved`.
    fn saved_system(template: &S, saved: &mut Fields) -> Option<S> {
        let parameters: Vec<S::Scalar> = saved.take("parameters")?;
        let tables: Vec<usize> = saved.take("tables")?;
        let mut system = S::__Code::duplicate(template);
        let assigned = S::__Code::assign(&mut system, &parameters, &tables);
        // Nothing is allocated for a size that the checkpoint's own length does not bear out.
        let sizes = S::__Code::sizes(&system).ok().filter(|_| assigned)?;
        let found = (saved.get("state")?.len(), parameters.len(), tables.len());
        (found == (sizes.state, sizes.parameters, sizes.indices)).then_some(system)
    }

    /// Shows `record` all that a checkpoint holds, but the system.
    fn visit<R: Record<S::Scalar> + Record<f64> + Record<u64>>(&mut self, record: &mut R) {
        self.stop_mut().visit(record);
        self.run_mut().visit(record);
    }
}
