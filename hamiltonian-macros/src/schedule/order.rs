//! Builds the nest of loops, with each node in the outermost one that can hold it.

use super::carry::Carries;
use super::stages::{Work, stages};
use super::{Local, Place, Statement};
use crate::calculus::Block;
use crate::graph::{Graph, Id, Node, Range};

/// A sum is split into lanes if it has at least this many terms…
const REDUCTION_TERMS: usize = 16;
/// …of at most this many operations each. Longer terms hide the wait for the total by themselves.
const REDUCTION_COST: usize = 32;

/// The statements of `block`, and the number of operations that they perform.
pub fn schedule(graph: &Graph, block: &Block) -> (Vec<Statement>, usize) {
    let mut scheduler = Scheduler { graph, carries: 0 };
    scheduler.scope(&Work { block: Some(block), sums: Vec::new() }, None)
}

struct Scheduler<'a> {
    graph: &'a Graph,
    carries: usize,
}

impl<'a> Scheduler<'a> {
    /// The statements for `work`: a loop over `range` with what it needs around it, or the kernel.
    fn scope(&mut self, work: &Work<'a>, range: Option<&Range>) -> (Vec<Statement>, usize) {
        let graph = self.graph;
        let depth = range.map_or(0, |range| range.counter.level + 1);
        let members = graph.members(&work.roots(), depth);
        let writes = work.block.map(|block| &block.terms).into_iter().flatten();
        let Carries { before, writes, after } =
            Carries::new(graph, writes, range, &mut self.carries);

        let mut cost = members.iter().filter(|&&id| is_operation(graph, id)).count();
        cost += if range.is_some() { work.own_values().count() } else { 0 };
        let mut body = Vec::new();
        for stage in stages(graph, work, &members, depth, &writes) {
            for (range, inner) in &stage.loops {
                body.extend(
                    inner.sums.iter().map(|&(sum, _)| Statement::Declare(Local::Total(sum))),
                );
                let (statements, operations) = self.scope(inner, Some(range));
                body.extend(statements);
                cost = cost.saturating_add(operations);
            }
            body.extend(stage.nodes.into_iter().map(Statement::Bind));
        }
        body.extend(writes);
        body.extend(work.sums.iter().map(|&(sum, term)| {
            let total = Local::Total(sum);
            Statement::Write { place: Place::Local(total), addend: Some(total), value: Some(term) }
        }));

        let Some(range) = range else { return (body, cost) };
        let is_reduction = work.block.is_none()
            && (range.fixed().is_some() || range.is_run_time())
            && range.typical_length() >= REDUCTION_TERMS
            && cost <= REDUCTION_COST
            && !members.iter().any(|&id| matches!(graph[id], Node::Sum(..) | Node::Call(..)));
        let repeated = if is_reduction {
            Statement::Reduction(
                range.clone(),
                work.sums.iter().map(|&(sum, _)| sum).collect(),
                body,
            )
        } else {
            Statement::Loop(range.clone(), body)
        };
        let statements = before.into_iter().chain([repeated]).chain(after);
        (statements.collect(), cost.saturating_mul(range.typical_length()))
    }
}

/// Whether `id` costs an instruction.
pub fn is_operation(graph: &Graph, id: Id) -> bool {
    !matches!(graph[id], Node::Scale(..) | Node::Sum(..)) && graph[id].operands().next().is_some()
}
