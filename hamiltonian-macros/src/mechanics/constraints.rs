//! The constraints g, and their rates ∇g · ∂H/∂p.
//!
//! A gradient is a set of loops that add to components, but a rate needs ∂H/∂p at a given index. Each
//! loop is solved for the turn that adds to that index, so that a rod reads only its own ends.

use super::{add_within, flattened};
use crate::calculus::{self, Block, Rows, Target};
use crate::error::{Result, fail};
use crate::graph::{Atom, Component, Graph, Id, Index, Node, Range, depth_of, input};
use crate::model::{Conserved, Effect, Model, Symbols};

/// Row 2j for constraint j and row 2j + 1 for its rate. Both join `conserved`.
pub fn rows(model: &mut Model, conserved: &mut Vec<Conserved>) -> Result<Option<Rows>> {
    let Model { graph, facts, symbols, energy, .. } = model;
    let (mut block, mut velocities) = (Block::default(), None);
    for fact in &facts.list {
        let Effect::Constraint(number, constraint) = &fact.effect else { continue };
        let velocities = velocities.get_or_insert_with(|| {
            flattened(&calculus::gradient(graph, energy.value).filter(Target::is_momentum))
        });
        let along = symbols.along_rates(graph, constraint.value, fact.extent)?;
        let nodes = graph.reachable(&[along], |id| graph.reads(id, input::DIRECTION));
        let rate = graph.rewrite(nodes, |graph, id, node| match node {
            Node::Direction(momentum) => velocity(graph, symbols, velocities, &momentum),
            _ if !graph.reads(id, input::DIRECTION) => id,
            node => graph.build(node),
        })[&along];
        if graph.reads(rate, input::TIME) {
            let message = "∂H/∂p depends on time for a coordinate in this constraint, so its rate would too; keep time out of the kinetic energy";
            return fail(fact.extent, message);
        }
        if !graph.reads(rate, input::MOMENTA) {
            let message =
                "no force can hold this constraint, since its coordinates have no kinetic energy";
            return fail(fact.extent, message);
        }
        let row = number.times(&2.into());
        let terms = [(Target::Row(row.shifted(1)), rate), (Target::Row(row), constraint.value)];
        add_within(graph, &mut block, &fact.loops, terms);
        let name = "the rate of a constraint";
        conserved.extend([*constraint, Conserved { value: rate, name, ..*constraint }]);
    }
    Ok(super::rows(block, &facts.constraints))
}

/// The sum of those `terms` of a gradient that go to `momentum`.
fn velocity(
    graph: &mut Graph,
    symbols: &Symbols,
    terms: &[(Vec<Range>, Target, Id)],
    momentum: &Component,
) -> Id {
    let start = symbols.state.start(momentum.variable);
    let size = symbols.state.0[momentum.variable].size();
    let wanted = momentum.index.plus(-1, &start);
    terms.iter().fold(Id::ZERO, |total, (loops, target, value)| match target {
        Target::Component(target) if target.variable == momentum.variable => {
            let place = unanchored(&target.index.plus(-1, &start));
            let share = share(graph, loops, &place, *value, &wanted, &size);
            graph.add(total, share)
        }
        _ => total,
    })
}

/// The sum of `value` over those turns of `loops` in which `place` is `wanted`, in an array of `size`.
fn share(
    graph: &mut Graph,
    loops: &[Range],
    place: &Index,
    value: Id,
    wanted: &Index,
    size: &Index,
) -> Id {
    let bare = unanchored(wanted);
    let anchors = wanted.plus(-1, &bare);
    let (mut counters, mut kept, mut rest) =
        (Vec::new(), Vec::new(), (place.clone(), bare.clone()));
    for range in loops {
        let (start, end) = (range.start.substitute(&counters), range.end.substitute(&counters));
        let counter = if let Some((stride, turn)) = solve(range, &rest.0, &rest.1, size) {
            rest = (rest.0.plus(-stride, &range.counter.into()), rest.1.plus(-stride, &turn));
            turn.plus(1, &anchors)
        } else {
            let level = depth_of(wanted.levels()) + kept.len();
            let Some(range) = Range::new(level, start, end) else { return Id::ZERO };
            let counter = range.counter.into();
            kept.push(range);
            counter
        };
        counters.push(Some(counter));
    }
    let miss = unanchored(&place.substitute(&counters)).plus(-1, &bare);
    let (min, max) = miss.bounds();
    if min > 0 || max < 0 {
        return Id::ZERO;
    }
    let mut value = graph.substitute_each(value, &counters);
    for side in [miss.times(&(-1).into()), miss] {
        let side = graph.whole(side);
        value = graph.pick(side, Id::ZERO, value);
    }
    kept.iter().rfold(value, |term, range| graph.sum(range, term))
}

/// The stride of `range`'s counter in `place`, and the only turn in which that can be `wanted`.
/// The turn is always within the range.
fn solve(range: &Range, place: &Index, wanted: &Index, size: &Index) -> Option<(i64, Index)> {
    let stride = place.stride(range.counter.level).filter(|&stride| stride > 0)?;
    let (low, high) = place.plus(-stride, &range.counter.into()).bounds();
    if high.saturating_sub(low) >= stride {
        return None;
    }
    // Each turn has a block of `stride` places. They start at a multiple of that if they can.
    let aligned = low.div_euclid(stride) == high.div_euclid(stride);
    let first = if aligned { low - low.rem_euclid(stride) } else { low };
    // ⌊(stride a + b)/stride⌋ = a + ⌊b/stride⌋
    let (whole, part): (Vec<_>, Vec<_>) =
        wanted.terms.iter().cloned().partition(|(_, multiple)| multiple % stride == 0);
    let terms = whole.into_iter().map(|(atom, multiple)| (atom, multiple / stride)).collect();
    let part = Index { terms: part, offset: wanted.offset - first };
    let turn = Index { terms, offset: 0 }.plus(1, &part.quotient(stride));

    // Where the blocks fill the array, every index that is in range has a turn.
    let [start, end] = [&range.start, &range.end].map(|at| at.times(&stride.into()).shifted(first));
    if range.counter.level == 0 && start == 0.into() && end == *size {
        return Some((stride, turn));
    }
    let values = range.fixed()?;
    let wrapped = turn.shifted(-values.start).remainder(values.end - values.start);
    Some((stride, wrapped.shifted(values.start)))
}

fn unanchored(index: &Index) -> Index {
    index.replace(&|atom| matches!(atom, Atom::Anchor(_)).then(Index::default))
}
