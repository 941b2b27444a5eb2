//! Cuts each sum where an index such as `(i + 1) % N` wraps around.
//!
//! Within a piece the remainder is a mere shift, which `Index` sees from the bounds of the new
//! counter. The bulk is then a loop with linear indices, and the ends are straight-line code.

use std::collections::BTreeSet;

use crate::calculus::Block;
use crate::graph::{Atom, Counter, Graph, Id, Index, Node, Range};

/// An index that wraps more often than this, such as `i % 2`, is left to run time.
const MAX_WRAPS: i64 = 2;
/// The most nodes that the pieces of one sum may have together.
const MAX_NODES: usize = 1500;

/// `block` with its sums cut into pieces, inner ones first.
pub fn peel(graph: &mut Graph, block: &Block) -> Block {
    let nodes = graph.reachable(&block.roots(), |_| true);
    block.replace(&graph.rewrite(nodes, |graph, _, node| match node {
        Node::Sum(range, term) if range.is_run_time() => {
            peel_run_time(graph, &range, term).unwrap_or_else(|| graph.sum(&range, term))
        }
        Node::Sum(range, term) => peel_sum(graph, &range, term),
        node => graph.build(node),
    }))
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
            let counter = Counter { min: start, max: end - 1, ..range.counter };
            let term = graph.substitute(term, level, counter.into());
            graph.sum(&Range::spanning(counter), term)
        };
        total = graph.add(total, piece);
    }
    total
}

/// A sum over `start..n + c` as a bulk in which no `(i + k) % n` wraps, and a short loop at each end.
fn peel_run_time(graph: &mut Graph, range: &Range, term: Id) -> Option<Id> {
    let (level, start) = (range.counter.level, range.start.constant()?);
    let nodes = graph.reachable(&[term], |id| graph.depth(id) > level);
    // For a remainder that is i + k in the bulk: k, and how far before the end it wraps.
    let shift = |atom: &Atom| {
        let Atom::Remainder(index, divisor) = atom else { return None };
        let rest = index.plus(-1, &range.counter.into());
        let shift =
            [0, -1, 1].into_iter().find_map(|turns| rest.plus(turns, divisor).constant())?;
        Some((shift, range.end.plus(-1, divisor).constant()? + shift))
    };
    let mut shifts = Vec::new();
    for index in nodes.iter().filter_map(|&id| graph[id].index()) {
        index.visit_atoms(&mut |atom| shifts.extend(shift(atom)));
    }
    let head = shifts.iter().map(|&(shift, _)| -shift - start).max()?.max(0);
    let tail = shifts.iter().map(|&(_, early)| early).max()?.max(0);
    if 3 * nodes.len() > MAX_NODES {
        return None;
    }
    let unwrapped = |atom: &Atom| Some(Index::from(range.counter).shifted(shift(atom)?.0));
    let inner = nodes.into_iter().filter(|&id| graph.depth(id) > level).collect();
    let bulk = graph.rewrite(inner, |graph, _, node| {
        graph.build(node.map_index(|index| index.replace(&unwrapped)))
    });
    let (first, last) = (range.start.shifted(head), range.end.shifted(-tail));
    let pieces = [
        (range.start.clone(), first.lesser(&range.end), term),
        (last.greater(&first), range.end.clone(), term),
        (first, last, *bulk.get(&term)?),
    ];
    Some(pieces.into_iter().fold(Id::ZERO, |total, (start, end, term)| {
        let Some(piece) = Range::new(level, start, end) else { return total };
        let term = graph.substitute(term, level, piece.counter.into());
        let sum = graph.sum(&piece, term);
        graph.add(total, sum)
    }))
}

/// The values of `counter` at which the quotient in `atom` has just changed.
fn wraps(atom: &Atom, counter: Counter) -> Vec<i64> {
    let (Atom::Remainder(index, divisor) | Atom::Quotient(index, divisor)) = atom else {
        return Vec::new();
    };
    let (&[(Atom::Counter(used), stride)], Some(divisor)) = (&index.terms[..], divisor.constant())
    else {
        return Vec::new();
    };
    let quotient = |value: i64| (stride * value + index.offset).div_euclid(divisor);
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
