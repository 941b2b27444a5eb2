//! Building sums, and substituting for their counters.
//!
//! A sum's counter takes the first level above those that the sum depends on. Equal sums are then
//! equal nodes wherever they are written, and each is computed in the outermost loop that it can be.

use std::collections::HashMap;

use super::{Graph, Id, Index, Node, Range, depth_of};

/// The result for each sum and list of values. Without it, sums that share others cost exponential time.
type Substituted = HashMap<(Id, Vec<Option<Index>>), Id>;

impl Graph {
    /// The sum of `term` over `range`. No counter of `term` may lie above the range's own.
    pub fn sum(&mut self, range: &Range, term: Id) -> Id {
        let own = 1 << range.counter.level;
        match range.length().constant() {
            _ if term == Id::ZERO => return Id::ZERO,
            Some(length) if self.levels(term) & own == 0 => return self.scale(length.into(), term),
            _ => {}
        }
        let canonical = range.at_level(depth_of(self.levels(term) & !own | range.levels()));
        let term = if canonical == *range {
            term
        } else {
            self.substitute(term, range.counter.level, canonical.counter.into())
        };
        let (factor, rest) = self.split(term);
        let sum = self.insert(Node::Sum(canonical, rest));
        self.scale(factor, sum)
    }

    /// `root` with `value` in place of the counter at `level`.
    pub fn substitute(&mut self, root: Id, level: usize, value: Index) -> Id {
        let mut values = vec![None; level];
        values.push(Some(value));
        self.substitute_all(root, &values, &mut Substituted::new())
    }

    /// `root` with the counter at each level replaced, all at once, by its entry in `values`.
    pub fn substitute_each(&mut self, root: Id, values: &[Option<Index>]) -> Id {
        self.substitute_all(root, values, &mut Substituted::new())
    }

    fn substitute_all(&mut self, root: Id, values: &[Option<Index>], done: &mut Substituted) -> Id {
        let replaced = (0..values.len()).filter(|&level| values[level].is_some());
        let replaced = replaced.fold(0, |levels, level| levels | 1 << level);
        let affected = |id| self.levels(id) & replaced != 0;
        let mut nodes =
            self.reachable(&[root], |id| affected(id) && !matches!(self[id], Node::Sum(..)));
        nodes.retain(|&id| affected(id));
        let result = self.rewrite(nodes, |graph, id, node| match node {
            Node::Sum(range, _) => {
                let mut key = (id, values.to_vec());
                key.1.resize(range.counter.level, None);
                let known = done.get(&key).copied();
                let sum = known.unwrap_or_else(|| graph.substitute_in_sum(id, key.1.clone(), done));
                *done.entry(key).or_insert(sum)
            }
            node => graph.build(node.map_index(|index| index.substitute(values))),
        });
        *result.get(&root).unwrap_or(&root)
    }

    fn substitute_in_sum(
        &mut self,
        sum: Id,
        mut values: Vec<Option<Index>>,
        done: &mut Substituted,
    ) -> Id {
        let Node::Sum(range, term) = self[sum].clone() else { unreachable!("called on sums") };

        let levels = (0..values.len())
            .filter(|level| self.levels(sum) & 1 << level != 0)
            .fold(0, |levels, level| {
                levels | values[level].as_ref().map_or(1 << level, Index::levels)
            });
        let (start, end) = (range.start.substitute(&values), range.end.substitute(&values));
        let Some(range) = Range::new(depth_of(levels), start, end) else { return Id::ZERO };
        values.push(Some(range.counter.into()));
        let term = self.substitute_all(term, &values, done);
        self.sum(&range, term)
    }
}
