//! From the facts of a model to the equations of motion: the bodies of the kernels `rate`,
//! `constraints` and `invariants`, and the H of a Lagrangian.

mod admission;
mod conservation;
mod constraints;
mod lagrangian;
mod rate;

use crate::calculus::{Block, Mechanics, Rows, Statements, Target};
use crate::error::Result;
use crate::graph::{Graph, Id, Index, Range};
use crate::model::{Conserved, Effect, Model};
use crate::syntax::{Formula, Settings};

/// How a system moves, and what that keeps.
pub struct Motion {
    pub statements: Statements,
    /// H, then the constraints with their rates, then the invariants.
    pub conserved: Vec<Conserved>,
}

impl Motion {
    /// Checks the statements of `model` against each other, and each invariant against the motion.
    pub fn new(model: &mut Model, formula: &Formula, settings: &Settings) -> Result<Self> {
        admission::check(model, formula.signature, settings.lagrangian)?;
        let has =
            |test: fn(&Effect) -> bool| model.facts.list.iter().any(|fact| test(&fact.effect));
        let mut mechanics = Mechanics {
            paired: model.symbols.is_paired(),
            brackets: has(|effect| matches!(effect, Effect::Bracket(..))),
            driven: has(|effect| matches!(effect, Effect::Force(..) | Effect::Source(..))),
            lagrangian: settings.lagrangian,
        };
        let mut conserved = vec![model.energy];
        if model.facts.list.is_empty() && !settings.lagrangian {
            return Ok(Self { statements: Statements::default(), conserved });
        }

        let mut rate = rate::rate(model)?;
        if settings.lagrangian {
            conserved[0].value = lagrangian::energy(&mut model.graph, &model.energy)?;
            mechanics.driven |= lagrangian::add_inertia(model, &mut rate)?;
        }
        let constraints = constraints::rows(model, &mut conserved)?;
        let invariants = invariants(model, &mut conserved);
        let mut statements = Statements { mechanics, rate: Some(rate), constraints, invariants };
        conservation::check(model, conserved[0].value, &statements)?;
        if statements.is_canonical() {
            statements.rate = None;
        }
        Ok(Self { statements, conserved })
    }
}

fn invariants(model: &mut Model, conserved: &mut Vec<Conserved>) -> Option<Rows> {
    let Model { graph, facts, .. } = model;
    let mut block = Block::default();
    for fact in &facts.list {
        if let Effect::Invariant(row, invariant) = &fact.effect {
            add_within(
                graph,
                &mut block,
                &fact.loops,
                [(Target::Row(row.clone()), invariant.value)],
            );
            conserved.push(*invariant);
        }
    }
    rows(block, &facts.invariants)
}

fn rows(block: Block, count: &Index) -> Option<Rows> {
    (!block.is_empty()).then(|| Rows { block, count: count.clone() })
}

/// Adds `terms` to `block`, for each turn of `loops`.
fn add_within(
    graph: &mut Graph,
    block: &mut Block,
    loops: &[Range],
    terms: impl IntoIterator<Item = (Target, Id)>,
) {
    let mut body = Block::default();
    for (target, value) in terms {
        if target == Target::Result {
            // A kernel has one result, outside all loops.
            let total = loops.iter().rfold(value, |term, range| graph.sum(range, term));
            block.add_term(graph, target, total);
        } else {
            body.add_term(graph, target, value);
        }
    }
    for range in loops.iter().rev() {
        let inner = std::mem::take(&mut body);
        body.add_loop(graph, range.clone(), inner);
    }
    block.merge(graph, body);
}

/// Each term of `block`, with the loops around it.
fn flattened(block: &Block) -> Vec<(Vec<Range>, Target, Id)> {
    let mut terms: Vec<_> =
        block.terms.iter().map(|(target, &value)| (Vec::new(), target.clone(), value)).collect();
    for (range, body) in &block.loops {
        for (mut loops, target, value) in flattened(body) {
            loops.insert(0, range.clone());
            terms.push((loops, target, value));
        }
    }
    terms
}
