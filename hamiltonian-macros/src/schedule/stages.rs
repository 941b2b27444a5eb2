//! Orders the loops and the nodes of one scope, and fuses loops over equal ranges.
//!
//! A loop's stage is one more than the latest stage of anything that it reads. Loops with the same
//! stage and range run as one, so a bond or a pair is evaluated once for all sums and outputs.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::{Local, Place, Statement};
use crate::calculus::Block;
use crate::graph::{Graph, Id, Node, Range};

/// Expressions are cut at this height, since rustc recurses through them.
const INLINE_HEIGHT: usize = 12;

/// What one run of a loop body, or the kernel itself, has to do.
#[derive(Default)]
pub struct Work<'a> {
    pub block: Option<&'a Block>,
    /// Sum nodes, each with the term to add to it.
    pub sums: Vec<(Id, Id)>,
}

impl<'a> Work<'a> {
    /// The values that are written at this level.
    pub fn own_values(&self) -> impl Iterator<Item = Id> {
        let terms = self.block.into_iter().flat_map(|block| block.terms.values().copied());
        terms.chain(self.sums.iter().map(|&(_, term)| term))
    }

    /// The values that are written at this level or in a loop inside it.
    pub fn roots(&self) -> Vec<Id> {
        self.own_values().chain(self.loops().flat_map(|(_, body)| body.roots())).collect()
    }

    fn loops(&self) -> impl Iterator<Item = &'a (Range, Block)> + use<'a> {
        self.block.into_iter().flat_map(|block| &block.loops)
    }
}

/// The loops and the named nodes of one stage, which run in that order.
#[derive(Default)]
pub struct Stage<'a> {
    pub loops: Vec<(&'a Range, Work<'a>)>,
    pub nodes: Vec<Id>,
}

/// The stages of a scope at `depth` that computes `members` and ends with `writes`.
pub fn stages<'a>(
    graph: &'a Graph,
    work: &Work<'a>,
    members: &[Id],
    depth: usize,
    writes: &[Statement],
) -> Vec<Stage<'a>> {
    let uses = Uses { graph, counts: HashMap::new() };
    let mut plan =
        Plan { graph, depth, stages: vec![Stage::default()], stage_of: HashMap::new(), uses };
    work.own_values().for_each(|value| plan.uses.add(value, 1));
    for write in writes {
        // A loop vectorises only if the next carry is known before the last one is used.
        if let Statement::Write {
            place: Place::Local(Local::Carry { .. }),
            addend: None,
            value: Some(value),
        } = write
        {
            plan.uses.add(*value, 2);
        }
    }
    members.iter().for_each(|&id| plan.add_node(id));
    for (range, body) in work.loops() {
        let stage = plan.stage_of_loop(&body.roots());
        plan.work_for(stage, range, |work| work.block.is_none()).block = Some(body);
    }
    for id in plan.uses.named(members) {
        plan.stages[plan.stage_of[&id]].nodes.push(id);
    }
    // The largest loop goes first, so that it can overwrite its outputs.
    for stage in &mut plan.stages {
        stage.loops.sort_by_key(|(range, work)| {
            Reverse((work.loops().next().is_some(), range.typical_length()))
        });
    }
    plan.stages
}

struct Plan<'a> {
    graph: &'a Graph,
    depth: usize,
    stages: Vec<Stage<'a>>,
    stage_of: HashMap<Id, usize>,
    uses: Uses<'a>,
}

impl<'a> Plan<'a> {
    fn add_node(&mut self, id: Id) {
        let graph = self.graph;
        let stage = if let Node::Sum(range, term) = &graph[id] {
            let stage = self.stage_of_loop(&[*term]);
            self.work_for(stage, range, |_| true).sums.push((id, *term));
            stage
        } else {
            if graph.unsigned(id).0 == id {
                graph[id].operands().for_each(|operand| self.uses.add(operand, 1));
            }
            graph[id]
                .operands()
                .filter_map(|operand| self.stage_of.get(&operand).copied())
                .max()
                .unwrap_or(0)
        };
        self.stage_of.insert(id, stage);
    }

    /// The stage of a loop that computes `roots`. What it reads from this scope is marked as used.
    fn stage_of_loop(&mut self, roots: &[Id]) -> usize {
        let (graph, depth) = (self.graph, self.depth);
        let mut read = graph.reachable(roots, |id| graph.depth(id) > depth);
        read.retain(|&id| graph.depth(id) == depth);
        read.iter().for_each(|&id| self.uses.add(id, 2));
        1 + read.iter().map(|id| self.stage_of[id]).max().unwrap_or(0)
    }

    /// The loop over `range` in `stage` that `has_room`, which is added if there is none.
    fn work_for(
        &mut self,
        stage: usize,
        range: &'a Range,
        has_room: impl Fn(&Work) -> bool,
    ) -> &mut Work<'a> {
        self.stages.resize_with(self.stages.len().max(stage + 1), Stage::default);
        let loops = &mut self.stages[stage].loops;
        let place = loops
            .iter()
            .position(|(known, work)| *known == range && has_room(work))
            .unwrap_or_else(|| {
                loops.push((range, Work::default()));
                loops.len() - 1
            });
        &mut loops[place].1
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
