//! Cuts each sum where an index such as `(i + 1) % N` wraps around.
//!
//! Within a piece the remainder is a mere shift, which `Index` sees from the bounds of the new
//! counter. The bulk is then a loop with linear indices, and the ends are straight-line code.

use std::collections::BTreeSet;

use crate::graph::{Atom, Counter, Graph, Id, Node, Range};

/// An index that wraps more often than this, such as `i % 2`, is left to run time.
const MAX_WRAPS: i64 = 2;
/// The most nodes that the pieces of one sum may have together.
const MAX_NODES: usize = 1500;

/// `root` with its sums cut into pieces, inner ones first.
pub fn peel(graph: &mut Graph, root: Id) -> Id {
    let nodes = graph.reachable(&[root], |_| true);
    graph.rewrite(nodes, |graph, _, node| match node {
        Node::Sum(range, term) => peel_sum(graph, &range, term),
        node => graph.build(node),
    })[&root]
}

fn peel_sum(graph: &mut Graph, range: &Range, term: Id) -> Id {
    let Some(values) = range.fixed() else { return graph.sum(range, term) };
    let level = range.counter.level;
    let body = graph.reachable(&[term], |id| graph.depth(id) > level);
    let mut cuts = BTreeSet::from([values.start, values.end]);
    for index in body.iter().filter_map(|&id| graph[id].index()) {
        index.visit_atoms(&mut |atom| cuts.extend(wraps(atom, range.counter)));
    }
    if cuts.len() == 2 || (cuts.len() - 1) * body.len() > MAX_NODES {
        return graph.sum(range, term);
    }
    let mut total = Id::ZERO;
    for (&start, &end) in cuts.iter().zip(cuts.iter().skip(1)) {
        let piece = if end - start == 1 {
            graph.substitute(term, level, start.into())
        } else {
            let counter = Counter { level, min: start, max: end - 1 };
            let term = graph.substitute(term, level, counter.into());
            graph.sum(&Range::spanning(counter), term)
        };
        total = graph.add(total, piece);
    }
    total
}

/// The values of `counter` at which the quotient in `atom` has just changed.
fn wraps(atom: &Atom, counter: Counter) -> Vec<i64> {
    let (Atom::Remainder(index, divisor) | Atom::Quotient(index, divisor)) = atom else {
        return Vec::new();
    };
    let [(Atom::Counter(used), stride)] = index.terms[..] else { return Vec::new() };
    let quotient = |value: i64| (stride * value + index.offset).div_euclid(*divisor);
    if used != counter || (quotient(counter.max) - quotient(counter.min)).abs() > MAX_WRAPS {
        return Vec::new();
    }
    // The quotient is monotonic, so bisection finds each change.
    let (mut cuts, mut low) = (Vec::new(), counter.min);
    while quotient(low) != quotient(counter.max) {
        let mut high = counter.max;
        while high - low > 1 {
            let middle = low + (high - low) / 2;
            if quotient(middle) == quotient(low) { low = middle } else { high = middle }
        }
        cuts.push(high);
        low = high;
    }
    cuts
}
