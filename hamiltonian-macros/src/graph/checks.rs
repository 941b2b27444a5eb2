//! What has to be checked at run time, once, before any kernel may run.

use super::{Atom, Index, Range};

/// What an index has to meet.
#[derive(Clone, PartialEq)]
pub enum Demand {
    /// It is in `0..bound`, as a place in the array with this name.
    Within { bound: Index, array: String },
    /// It has this value.
    Equal(Index),
    /// Its arithmetic neither overflows nor divides by zero.
    Evaluable,
}

/// A demand on an index, in every turn of some loops.
#[derive(Clone, PartialEq)]
pub struct Check {
    pub loops: Vec<Range>,
    pub index: Index,
    pub demand: Demand,
    /// The index as the formula has it.
    pub written: String,
}

/// The checks of a formula, in the order in which it makes them.
#[derive(Default)]
pub struct Checks(pub Vec<Check>);

impl Checks {
    /// `index` inside `loops`, made safe as a place in `array`, whose length is `bound`.
    pub fn within(
        &mut self,
        loops: &[Range],
        index: Index,
        bound: &Index,
        array: &str,
        written: &str,
    ) -> Index {
        let room = bound.shifted(-1).plus(-1, &index);
        if is_natural(loops, &index) && is_natural(loops, &room) {
            return index;
        }
        let demand = Demand::Within { bound: bound.clone(), array: array.into() };
        self.record(loops, index, demand, written)
    }

    /// `index` inside `loops`, made safe to compute.
    pub fn evaluable(&mut self, loops: &[Range], index: Index, written: &str) -> Index {
        let mut safe = true;
        index.visit_atoms(&mut |atom| match atom {
            Atom::Product(..) => safe &= !atom.is_run_time(),
            Atom::Remainder(_, divisor) | Atom::Quotient(_, divisor) => {
                safe &= is_positive(loops, divisor, atom);
            }
            _ => {}
        });
        if safe { index } else { self.record(loops, index, Demand::Evaluable, written) }
    }

    /// Demands that the length of `name`, which is `found`, is `needed`.
    pub fn equal(&mut self, found: Index, needed: Index, name: &str) {
        if found != needed {
            self.record(&[], found, Demand::Equal(needed), name);
        }
    }

    /// The check covers only the turns that happen, so the index must stay inside every loop that
    /// might have none.
    fn record(&mut self, loops: &[Range], index: Index, demand: Demand, written: &str) -> Index {
        let ignores = |range: &&Range| index.levels() & 1 << range.counter.level == 0;
        let others = loops.iter().filter(ignores).filter(|range| range.may_be_empty());
        let others = others.fold(Index::default(), |sum, range| sum.plus(1, &range.counter.into()));
        let anchored = index.plus(1, &others.anchor());
        let check = Check { loops: loops.to_vec(), index, demand, written: written.into() };
        if !self.0.contains(&check) {
            self.0.push(check);
        }
        anchored
    }
}

/// Whether `divisor` is positive wherever `atom` is computed, as n is for `i % n` with i in `0..n`.
fn is_positive(loops: &[Range], divisor: &Index, atom: &Atom) -> bool {
    let entered = |range: &Range| {
        let excess = divisor.plus(-1, &range.length());
        atom.levels() & 1 << range.counter.level != 0 && excess.bounds().0 >= 0
    };
    divisor.bounds().0 > 0 || loops.iter().any(entered)
}

/// Whether `index` is plainly at least zero: with each atom at its worst, a constant part is left.
fn is_natural(loops: &[Range], index: &Index) -> bool {
    let mut worst = index.clone();
    while let Some((atom, multiple)) =
        worst.terms.iter().filter(|(atom, _)| atom.levels() != 0).max_by_key(|term| term.0.levels())
    {
        let extreme = match atom {
            Atom::Counter(counter) if *multiple > 0 => loops[counter.level].start.clone(),
            Atom::Counter(counter) => loops[counter.level].end.shifted(-1),
            Atom::Remainder(_, divisor) if *multiple < 0 && divisor.levels() == 0 => {
                divisor.shifted(-1)
            }
            Atom::Remainder(..) | Atom::Entry(..) if *multiple > 0 => 0.into(),
            Atom::Anchor(_) => 0.into(),
            _ => return false,
        };
        worst = worst.plus(*multiple, &extreme.plus(-1, &atom.clone().into()));
    }
    worst.bounds().0 >= 0
}
