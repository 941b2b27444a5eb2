//! B e + forces + sources, where the direction e stands for ∇H.

use super::add_within;
use crate::calculus::{Block, Target};
use crate::error::Result;
use crate::graph::{Component, Graph, Id, Index, Node, Range};
use crate::model::{Effect, Model, SHORT};

/// The rate of each component, with the power of the forces and sources as the result.
pub fn rate(model: &mut Model) -> Result<Block> {
    let Model { graph, facts, symbols, .. } = model;
    let mut block = Block::default();
    let paired = if symbols.is_paired() { symbols.coordinates } else { 0 };
    for (variable, quantity) in symbols.state.0[..paired].iter().enumerate() {
        for (loops, index) in elements(quantity.size()) {
            let coordinate = symbols.component(variable, &index);
            let momentum = symbols.momentum(&coordinate, (&quantity.name).into())?;
            let terms = bracket(graph, &[coordinate, momentum], Id::ONE);
            add_within(graph, &mut block, &loops, terms);
        }
    }
    for fact in &facts.list {
        let terms = match &fact.effect {
            Effect::Bracket(pair, value) => bracket(graph, pair, *value),
            Effect::Force(target, value) | Effect::Source(target, value) => {
                let power = times_effort(graph, *value, target);
                [(Target::Component(target.clone()), *value), (Target::Result, power)]
            }
            Effect::Constraint(..) | Effect::Invariant(..) => continue,
        };
        add_within(graph, &mut block, &fact.loops, terms);
    }
    Ok(block)
}

/// The indices of an array of `size` numbers, each with the loop that it runs in.
fn elements(size: Index) -> Vec<(Vec<Range>, Index)> {
    match Range::new(0, 0.into(), size.clone()) {
        Some(range) if size.constant().is_none_or(|size| size > SHORT) => {
            let index = range.counter.into();
            vec![(vec![range], index)]
        }
        _ => (0..size.offset).map(|index| (Vec::new(), index.into())).collect(),
    }
}

/// a′ gains `value` ∂H/∂b, and b′ loses `value` ∂H/∂a.
fn bracket(graph: &mut Graph, [a, b]: &[Component; 2], value: Id) -> [(Target, Id); 2] {
    let opposite = graph.negate(value);
    [(a, value, b), (b, opposite, a)].map(|(target, factor, other)| {
        (Target::Component(target.clone()), times_effort(graph, factor, other))
    })
}

fn times_effort(graph: &mut Graph, factor: Id, component: &Component) -> Id {
    let effort = graph.insert(Node::Direction(component.clone()));
    graph.multiply(factor, effort)
}
