//! Places each node in the outermost loop that can hold it, and fuses loops over equal ranges.
//!
//! A loop's stage is one more than the latest stage of anything that it reads. Loops with the same
//! stage and range run as one, so a bond or a pair is evaluated once for all sums and outputs.

use std::collections::HashMap;

use super::carry::Carries;
use super::{Local, Place, Statement};
use crate::calculus::Block;
use crate::graph::{Graph, Id, Node, Range};

/// Expressions are cut at this height, since rustc recurses through them.
const INLINE_HEIGHT: usize = 12;

/// What one run of a loop body, or the kernel itself, has to do.
#[derive(Default)]
struct Work<'a> {
    block: Option<&'a Block>,
    /// Sum nodes, each with the term to add to it.
    sums: Vec<(Id, Id)>,
}

impl Work<'_> {
    /// The values that are written at this level.
    fn own_values(&self) -> impl Iterator<Item = Id> {
        let terms = self.block.into_iter().flat_map(|block| block.terms.values().copied());
        terms.chain(self.sums.iter().map(|&(_, term)| term))
    }

    fn roots(&self) -> Vec<Id> {
        self.own_values().chain(self.loops().flat_map(|(_, body)| body.roots())).collect()
    }

    fn loops(&self) -> impl Iterator<Item = &(Range, Block)> {
        self.block.into_iter().flat_map(|block| &block.loops)
    }
}

/// The loops and the named nodes of one stage, which run in that order.
#[derive(Default)]
struct Stage<'a> {
    loops: Vec<(&'a Range, Work<'a>)>,
    nodes: Vec<Id>,
}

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
        let Carries { before, writes, after } = Carries::new(writes, range, &mut self.carries);

        let mut cost = members.iter().filter(|&&id| is_operation(graph, id)).count();
        cost += if range.is_some() { work.own_values().count() } else { 0 };
        let mut body = Vec::new();
        for stage in self.stages(work, &members, depth, &writes) {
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
        let statements =
            before.into_iter().chain([Statement::Loop(range.clone(), body)]).chain(after);
        (statements.collect(), cost.saturating_mul(range.typical_length()))
    }

    fn stages(
        &self,
        work: &Work<'a>,
        members: &[Id],
        depth: usize,
        writes: &[Statement],
    ) -> Vec<Stage<'a>> {
        let graph = self.graph;
        let mut stages = vec![Stage::default()];
        let mut stage_of: HashMap<Id, usize> = HashMap::new();
        let mut uses = Uses { graph, counts: HashMap::new() };
        work.own_values().for_each(|value| uses.add(value, 1));
        for write in writes {
            // A loop vectorises only if the next carry is known before the last one is used.
            if let Statement::Write {
                place: Place::Local(Local::Carry(_)),
                addend: None,
                value: Some(value),
            } = write
            {
                uses.add(*value, 2);
            }
        }
        let mut place_loop = |range: &'a Range,
                              roots: &[Id],
                              stage_of: &HashMap<Id, usize>,
                              uses: &mut Uses,
                              add: &dyn Fn(&mut Work<'a>)| {
            let mut read = graph.reachable(roots, |id| graph.depth(id) > depth);
            read.retain(|&id| graph.depth(id) == depth);
            read.iter().for_each(|&id| uses.add(id, 2));
            let stage = 1 + read.iter().map(|id| stage_of[id]).max().unwrap_or(0);
            stages.resize_with(stages.len().max(stage + 1), Stage::default);
            let loops = &mut stages[stage].loops;
            let place = loops.iter().position(|(known, _)| *known == range).unwrap_or_else(|| {
                loops.push((range, Work::default()));
                loops.len() - 1
            });
            add(&mut loops[place].1);
            stage
        };

        for &id in members {
            let stage = if let Node::Sum(range, term) = &graph[id] {
                place_loop(range, &[*term], &stage_of, &mut uses, &|work| {
                    work.sums.push((id, *term))
                })
            } else {
                if graph.unsigned(id).0 == id {
                    graph[id].operands().for_each(|operand| uses.add(operand, 1));
                }
                graph[id]
                    .operands()
                    .filter_map(|operand| stage_of.get(&operand).copied())
                    .max()
                    .unwrap_or(0)
            };
            stage_of.insert(id, stage);
        }
        for (range, body) in work.block.into_iter().flat_map(|block| &block.loops) {
            place_loop(range, &body.roots(), &stage_of, &mut uses, &|work| work.block = Some(body));
        }
        for id in uses.named(members) {
            stages[stage_of[&id]].nodes.push(id);
        }
        stages
    }
}

/// How often each node is used. A use inside a loop counts as several; a negation is seen through.
struct Uses<'a> {
    graph: &'a Graph,
    counts: HashMap<Id, usize>,
}

impl Uses<'_> {
    fn add(&mut self, id: Id, count: usize) {
        *self.counts.entry(self.graph.unsigned(id).0).or_default() += count;
    }

    /// Those of `members` that get a `let` of their own.
    fn named(&self, members: &[Id]) -> Vec<Id> {
        let (mut named, mut heights) = (Vec::new(), HashMap::new());
        for &id in members {
            let node = &self.graph[id];
            if matches!(node, Node::Constant(_) | Node::Time | Node::Sum(..)) {
                continue;
            }
            let height =
                1 + node.operands().filter_map(|operand| heights.get(&operand)).max().unwrap_or(&0);
            if self.counts.get(&id).is_some_and(|&count| count > 1 || height >= INLINE_HEIGHT) {
                named.push(id);
            } else {
                heights.insert(id, height);
            }
        }
        named
    }
}

fn is_operation(graph: &Graph, id: Id) -> bool {
    !matches!(graph[id], Node::Scale(..) | Node::Sum(..)) && graph[id].operands().next().is_some()
}
