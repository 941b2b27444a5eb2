//! Moves terms that depend on parameters alone out of the kernels and into the table of constants.

use std::collections::{BTreeMap, HashMap};

use crate::calculus::{Block, Target};
use crate::graph::{Atom, Counter, Graph, Id, Index, Node, Number, Range, Samples, Spline, input};
use crate::limits;
use crate::model::Layout;

/// The table of constants: the parameters, then the hoisted terms of all kernels.
pub struct Table<'a> {
    parameters: &'a Layout,
    /// How many numbers the table holds.
    pub size: usize,
    /// Computes the hoisted terms.
    pub preparation: Block,
    /// Where the slopes of each spline start. As many numbers of working space follow them.
    pub slopes: BTreeMap<Spline, usize>,
    /// For each hoisted term, the place that index 0 has or would have.
    origins: HashMap<Id, i64>,
}

/// A term in a form that `prepare` can compute.
struct Column {
    /// The term, with `counter` as its only one.
    template: Id,
    counter: Option<Counter>,
    /// The value of `counter` that gives the original term.
    index: Index,
}

impl<'a> Table<'a> {
    /// A table that holds the parameters.
    pub fn new(parameters: &'a Layout) -> Self {
        Self {
            parameters,
            size: parameters.size(),
            preparation: Block::default(),
            slopes: BTreeMap::new(),
            origins: HashMap::new(),
        }
    }

    /// `block` with its largest parameter-only terms read from the table, as far as they fit.
    pub fn hoist(&mut self, graph: &mut Graph, block: &Block) -> Block {
        for id in graph.reachable(&block.roots(), |_| true) {
            if let Node::Gather(Samples::Slopes(spline), _) = graph[id]
                && !self.slopes.contains_key(&spline)
            {
                self.slopes.insert(spline, self.size);
                self.size += 2 * self.parameters.0[spline.knots].size();
            }
        }
        let mut lookups: HashMap<Id, Option<Id>> = HashMap::new();
        let mut pending = block.roots();
        while let Some(id) = pending.pop() {
            if lookups.contains_key(&id) {
                continue;
            }
            let lookup = self.column(graph, id).and_then(|column| self.store(graph, column));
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

    fn column(&self, graph: &mut Graph, id: Id) -> Option<Column> {
        let free = graph[id].operands().next().is_none() || graph.split(id).0 == -Number::ONE;
        if free || graph.reads(id, input::VARYING) {
            return None;
        }
        if graph.levels(id) == 0 {
            return Some(Column { template: id, counter: None, index: 0.into() });
        }
        self.by_counter(graph, id).or_else(|| self.by_element(graph, id))
    }

    /// A term of one counter, such as `k[i]*k[i + 1]` or `sin(pi*i/N)`, over all its values.
    fn by_counter(&self, graph: &mut Graph, id: Id) -> Option<Column> {
        if graph.levels(id).count_ones() != 1 {
            return None;
        }
        let (level, mut found) = (graph.depth(id) - 1, None);
        for node in
            graph.reachable(&[id], |id| graph.depth(id) > level).into_iter().map(|id| &graph[id])
        {
            // The table covers the counter's bounds, which some loops never reach.
            if let Node::Parameter(number, index) = node {
                let (min, max) = index.bounds();
                if min < 0 || max >= self.parameters.0[*number].size() as i64 {
                    return None;
                }
            }
            let bounds = if let Node::Sum(range, _) = node {
                vec![&range.start, &range.end]
            } else {
                Vec::new()
            };
            for index in bounds.into_iter().chain(node.index()) {
                index.visit_atoms(&mut |atom| match atom {
                    Atom::Counter(counter) if counter.level == level => found = Some(*counter),
                    _ => {}
                });
            }
        }
        let counter = Counter { level: 0, ..found? };
        let template = graph.substitute(id, level, counter.into());
        Some(Column { template, counter: Some(counter), index: found?.into() })
    }

    /// A term whose arrays all have one index, such as `1/mass[i*L + j]`, over all their elements.
    fn by_element(&self, graph: &mut Graph, id: Id) -> Option<Column> {
        let mut nodes = graph.reachable(&[id], |id| graph.levels(id) != 0);
        nodes.retain(|&id| graph.levels(id) != 0);
        let (mut shared, mut length) = (None, usize::MAX);
        for &id in &nodes {
            match &graph[id] {
                Node::Parameter(number, index)
                    if shared.get_or_insert_with(|| index.clone()) == index =>
                {
                    length = length.min(self.parameters.0[*number].size());
                }
                Node::Parameter(..) | Node::Whole(_) | Node::Sum(..) => return None,
                _ => {}
            }
        }
        let counter = Counter { level: 0, min: 0, max: length as i64 - 1 };
        let template = graph
            .rewrite(nodes, |graph, _, node| graph.insert(node.map_index(|_| counter.into())))[&id];
        Some(Column { template, counter: Some(counter), index: shared? })
    }

    /// The node that reads `column` from the table, unless the table is full.
    fn store(
        &mut self,
        graph: &mut Graph,
        Column { template, counter, index }: Column,
    ) -> Option<Id> {
        if !self.origins.contains_key(&template) {
            let (min, max) = counter.map_or((0, 0), |counter| (counter.min, counter.max));
            let origin = self.size as i64 - min;
            self.size = Some(self.size + (max - min + 1) as usize)
                .filter(|&size| size <= limits::CONSTANTS)?;
            self.origins.insert(template, origin);
            let slot = Target::Slot(counter.map_or(0.into(), Index::from).shifted(origin));
            match counter {
                Some(counter) => self.preparation.add_loop(
                    graph,
                    Range::spanning(counter),
                    Block::single(slot, template),
                ),
                None => self.preparation.add_term(graph, slot, template),
            }
        }
        Some(graph.insert(Node::Hoisted(index.shifted(self.origins[&template]))))
    }
}
