//! Turns the fields of format 1, which release 0.1.0 wrote, into those of format 2.

use super::fields::{Fields, Word};
use crate::kernels::Parameters;
use crate::vector::two_sum;

/// Fields that define a run and keep their meaning: the old name, then the new.
const RENAMED: [(&str, &str); 3] = [
    ("gauge.peak", "scales.peak"),
    ("gauge.reach", "scales.reach"),
    ("bookmark.time", "stop.time"),
];

/// The starts of the names of what only helped a solver. The solvers find it out again.
const DROPPED: [&str; 5] =
    ["gauge.weight", "gauge.step", "energy.noise", "hbvm.", "mk.contraction"];

/// Single numbers that format 1 did not have, and that start from zero.
const ADDED: [&str; 6] = [
    "clock.offset",
    "energy.residue",
    "energy.largest_move",
    "stop.functions",
    "stop.pending",
    "stop.residual",
];

/// The converted `fields` of a run of a system like `template`, unless one is missing.
pub fn convert<K: Parameters<S>, S>(mut fields: Fields, template: &S) -> Option<Fields> {
    for (old, new) in RENAMED {
        let words = fields.take::<u64>(old)?;
        fields.push(new, &words);
    }
    for prefix in DROPPED {
        fields.discard(prefix);
    }
    for name in ADDED {
        fields.push(name, &[0_u64]);
    }
    let on_crossing = single::<u64>(&mut fields, "bookmark.on_crossing")? != 0;
    fields.push("stop.spent", &[u64::from(on_crossing)]);

    // The level did not include the work.
    let mut energy = |name| single::<K::Scalar>(&mut fields, name);
    let (work, work_carry) = (energy("energy.work")?, energy("energy.work_carry")?);
    let (level, level_carry) = two_sum(energy("energy.level")?, work);
    fields.push("energy.level", &[level, level_carry + work_carry]);
    fields.push("energy.work", &[work, work_carry]);

    if fields.get("mk.increments").is_some() {
        // The count of steps told which of the eight increments was the newest.
        let phase = fields.get("stats.steps")?.first()? % 8;
        fields.push("mk.phase", &[phase as f64]);
    }

    for &[start, end] in K::REPEATED_CAPTURES {
        let shared = fields.get("parameters")?.get(start..end)?.to_vec();
        fields.push("parameters", &shared);
    }
    // No field could hold an integer, so the formula alone fixes the tables.
    K::with_tables(template, |_, indices| fields.push("tables", indices)).ok()?;
    Some(fields)
}

fn single<T: Word>(fields: &mut Fields, name: &str) -> Option<T> {
    <[T; 1]>::try_from(fields.take(name)?).ok().map(|[value]| value)
}
