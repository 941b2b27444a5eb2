//! Choices between two values, and the conditions under which a value is needed.

use std::collections::BTreeMap;

use super::{Graph, Id, Node, Number};

/// The branches that lead to a value, outermost first: each condition, and whether it is positive.
///
/// Outside them the value may be NaN, so whatever is computed from it has to be masked.
pub type Guard = Vec<(Id, bool)>;

impl Graph {
    /// `yes` where `condition` is positive, else `no`.
    pub fn pick(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        if let Some(number) = self.number(condition) {
            return if number.value() > 0.0 { yes } else { no };
        }
        let known = |id, taken| match self[id] {
            Node::Pick(inner, yes, no) if inner == condition => [no, yes][usize::from(taken)],
            _ => id,
        };
        let (yes, no) = (known(yes, true), known(no, false));
        if yes == no {
            return yes;
        }
        // At the tie of max(0, d) the constant is taken, since a power of d may have no slope there.
        if yes == Id::ZERO && self.unsigned(condition).0 == self.unsigned(no).0 {
            let reversed = self.negate(condition);
            return self.insert(Node::Pick(reversed, no, yes));
        }
        self.insert(Node::Pick(condition, yes, no))
    }

    /// `value` inside the branches of `guard`, and `otherwise` outside them.
    pub fn masked(&mut self, guard: &[(Id, bool)], value: Id, otherwise: Id) -> Id {
        guard.iter().rev().fold(value, |value, &(condition, taken)| match taken {
            true => self.pick(condition, value, otherwise),
            false => self.pick(condition, otherwise, value),
        })
    }

    /// The guard that holds wherever one of `guards` does.
    pub fn either(&mut self, mut guards: Vec<Guard>) -> Guard {
        // After sorting, a guard follows those that it implies, and opposite branches are adjacent.
        guards.sort();
        let mut kept: Vec<Guard> = Vec::new();
        for mut guard in guards {
            if kept.last().is_some_and(|last| guard.starts_with(last)) {
                continue;
            }
            while kept.pop_if(|last| are_opposite(last, &guard)).is_some() {
                guard.pop();
            }
            kept.push(guard);
        }
        let [first, .., last] = &kept[..] else { return kept.pop().unwrap_or_default() };
        let mut common = first[..shared_length(first, last)].to_vec();
        let any = kept
            .iter()
            .fold(Id::ZERO, |any, guard| self.masked(&guard[common.len()..], Id::ONE, any));
        common.push((any, true));
        common
    }

    /// The guard of each node that `roots` need. Of the conditions that lead to a node, it holds
    /// those that pass `usable(graph, condition, node)`.
    pub fn guards(
        &mut self,
        roots: impl IntoIterator<Item = (Id, Guard)>,
        usable: impl Fn(&Self, Id, Id) -> bool,
    ) -> BTreeMap<Id, Guard> {
        let (mut pending, mut found) = (BTreeMap::<Id, Vec<Guard>>::new(), BTreeMap::new());
        roots.into_iter().for_each(|(id, guard)| pending.entry(id).or_default().push(guard));
        while let Some((id, mut guards)) = pending.pop_last() {
            for guard in &mut guards {
                guard.retain(|&(condition, _)| usable(self, condition, id));
            }
            let guard = self.either(guards);
            for (place, operand) in self[id].operands().enumerate() {
                let mut guard = guard.clone();
                if let (&Node::Pick(condition, ..), 1..) = (&self[id], place) {
                    guard.push((condition, place == 1));
                }
                pending.entry(operand).or_default().push(guard);
            }
            found.insert(id, guard);
        }
        found
    }

    /// NaN, for a value that does not exist.
    pub fn undefined(&mut self) -> Id {
        self.constant(Number::UNDEFINED)
    }
}

/// How many branches two guards have in common at their start.
pub fn shared_length(a: &[(Id, bool)], b: &[(Id, bool)]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

/// Whether two different guards end in the two branches of one condition.
fn are_opposite(a: &[(Id, bool)], b: &[(Id, bool)]) -> bool {
    matches!((a, b), ([a @ .., (x, _)], [b @ .., (y, _)]) if a == b && x == y)
}
