//! Moves terms that depend on parameters alone out of the kernels and into the table of constants.

use std::collections::{BTreeMap, HashMap};

use super::underflow::underflow;
use crate::calculus::{Block, Target};
use crate::graph::{
    Atom, Counter, Graph, Guard, Id, Index, Node, Number, Range, Samples, Spline, input,
};
use crate::layout::Places;
use crate::limits;

/// The table of constants: the parameters, then the hoisted terms of all kernels.
pub struct Table {
    /// How many numbers the table holds.
    pub size: Index,
    /// Computes the hoisted terms.
    pub preparation: Block,
    /// Where the slopes of each spline start. As many numbers of working space follow them.
    pub slopes: BTreeMap<Spline, Index>,
    /// The length of each field.
    lengths: Vec<Index>,
    /// For each hoisted term, the place that index 0 has or would have.
    origins: HashMap<Id, Index>,
    /// The outermost loops with run-time bounds, by the `span` of their counters.
    spans: HashMap<u64, Range>,
}

/// A term in a form that `prepare` can compute.
struct Column {
    /// The term, with the counter of `range` as its only one.
    template: Id,
    range: Option<Range>,
    /// The value of that counter that gives the original term.
    index: Index,
}

impl Table {
    /// A table that holds the parameters.
    pub fn new(places: &Places) -> Self {
        Self {
            size: places.parameters.clone(),
            preparation: Block::default(),
            slopes: BTreeMap::new(),
            lengths: places.fields.iter().map(|field| field.size()).collect(),
            origins: HashMap::new(),
            spans: HashMap::new(),
        }
    }

    /// `block` with its largest parameter-only terms read from the table, as far as they fit.
    /// If they are `vital` to the motion, `prepare` reports one that underflows.
    pub fn hoist(&mut self, graph: &mut Graph, block: &Block, vital: bool) -> Block {
        let mut pending = block.roots();
        let guards = self.survey(graph, block);
        let mut lookups: HashMap<Id, Option<Id>> = HashMap::new();
        while let Some(id) = pending.pop() {
            if lookups.contains_key(&id) {
                continue;
            }
            let column = self.column(graph, id, guards.get(&id));
            let lookup = column.and_then(|column| self.store(graph, column, vital));
            if lookup.is_none() {
                pending.extend(graph[id].operands());
            }
            lookups.insert(id, lookup);
        }
        let nodes = lookups.keys().copied().collect();
        block.replace(
            &graph.rewrite(nodes, |graph, id, node| {
                lookups[&id].unwrap_or_else(|| graph.insert(node))
            }),
        )
    }

    /// Takes note of the splines and loops of `block`, and gives the branches on parameters that
    /// lead to each node.
    fn survey(&mut self, graph: &mut Graph, block: &Block) -> BTreeMap<Id, Guard> {
        let (roots, mut branches) = (block.roots(), false);
        block.loops.iter().for_each(|(range, _)| self.note(range));
        for id in graph.reachable(&roots, |_| true) {
            match graph[id] {
                Node::Gather(Samples::Slopes(spline), _) if !self.slopes.contains_key(&spline) => {
                    self.slopes.insert(spline, self.size.clone());
                    self.size = self.size.plus(2, &self.lengths[spline.knots]);
                }
                Node::Sum(ref range, _) => self.note(range),
                Node::Pick(..) => branches = true,
                _ => {}
            }
        }
        let roots = roots.into_iter().filter(|_| branches).map(|root| (root, Guard::new()));
        graph.guards(roots, |graph, condition, id| {
            !graph.reads(condition, input::VARYING)
                && graph.levels(condition) & !graph.levels(id) == 0
        })
    }

    fn note(&mut self, range: &Range) {
        if let Some(span) = range.counter.span.filter(|_| range.levels() == 0) {
            self.spans.insert(span, range.at_level(0));
        }
    }

    fn column(&self, graph: &mut Graph, id: Id, guard: Option<&Guard>) -> Option<Column> {
        let free = graph[id].operands().next().is_none() || graph.split(id).0 == -Number::ONE;
        if free || graph.reads(id, input::VARYING) {
            return None;
        }
        // The table has to be finite, even where a branch is not taken.
        let id = guard.map_or(id, |guard| graph.masked(guard, id, Id::ZERO));
        if graph.levels(id) == 0 {
            return Some(Column { template: id, range: None, index: 0.into() });
        }
        self.by_counter(graph, id).or_else(|| self.by_element(graph, id))
    }

    /// A term of one counter, such as `k[i]*k[i + 1]` or `sin(pi*i/N)`, over all its values.
    fn by_counter(&self, graph: &mut Graph, id: Id) -> Option<Column> {
        if graph.levels(id).count_ones() != 1 {
            return None;
        }
        let (level, mut found, mut inside) = (graph.depth(id) - 1, None, true);
        for node in
            graph.reachable(&[id], |id| graph.depth(id) > level).into_iter().map(|id| &graph[id])
        {
            if let Node::Parameter(number, index) = node {
                let (min, max) = index.bounds();
                inside &= min >= 0 && max < self.lengths[*number].bounds().0;
            }
            let bounds = if let Node::Sum(range, _) = node {
                vec![&range.start, &range.end]
            } else {
                Vec::new()
            };
            for index in bounds.into_iter().chain(node.index()) {
                inside &= !index.is_run_time();
                index.visit_atoms(&mut |atom| match atom {
                    Atom::Counter(counter) if counter.level == level => found = Some(*counter),
                    _ => {}
                });
            }
        }
        let range = match found?.span {
            Some(span) => self.spans.get(&span)?.clone(),
            // The table covers the counter's bounds, which some loops never reach.
            None => inside.then_some(Range::spanning(Counter { level: 0, ..found? }))?,
        };
        let template = graph.substitute(id, level, range.counter.into());
        Some(Column { template, range: Some(range), index: found?.into() })
    }

    /// A term whose arrays all have one index, such as `1/mass[i*L + j]`, over all their elements.
    fn by_element(&self, graph: &mut Graph, id: Id) -> Option<Column> {
        let mut nodes = graph.reachable(&[id], |id| graph.levels(id) != 0);
        nodes.retain(|&id| graph.levels(id) != 0);
        let (mut shared, mut lengths) = (None, Vec::new());
        for &id in &nodes {
            match &graph[id] {
                Node::Parameter(number, index)
                    if shared.get_or_insert_with(|| index.clone()) == index =>
                {
                    lengths.push(self.lengths[*number].clone());
                }
                Node::Parameter(..) | Node::Whole(_) | Node::Sum(..) => return None,
                _ => {}
            }
        }
        let range = Range::new(0, 0.into(), lengths.into_iter().reduce(|a, b| a.lesser(&b))?)?;
        let template = graph.rewrite(nodes, |graph, _, node| {
            graph.insert(node.map_index(|_| range.counter.into()))
        })[&id];
        Some(Column { template, range: Some(range), index: shared? })
    }

    /// The node that reads `column` from the table, unless the table is full.
    fn store(&mut self, graph: &mut Graph, column: Column, vital: bool) -> Option<Id> {
        let Column { template, range, index } = column;
        if !self.origins.contains_key(&template) {
            let (counter, first, length) = match &range {
                Some(range) => (range.counter.into(), range.start.clone(), range.length()),
                None => (Index::default(), 0.into(), 1.into()),
            };
            let origin = self.size.plus(-1, &first);
            self.size = Some(self.size.plus(1, &length.positive()))
                .filter(|size| size.offset <= limits::CONSTANTS as i64)?;
            let mut block = Block::single(Target::Slot(origin.plus(1, &counter)), template);
            if vital {
                let lost = underflow(graph, template);
                block.add_term(graph, Target::Underflow(template), lost);
            }
            self.origins.insert(template, origin);
            match range {
                Some(range) => self.preparation.add_loop(graph, range, block),
                None => self.preparation.merge(graph, block),
            }
        }
        Some(graph.insert(Node::Hoisted(index.plus(1, &self.origins[&template]))))
    }
}
