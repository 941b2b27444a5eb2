//! `rate` and `effort`, which read the direction: in a statement it stands for ∇H.

use super::Symbols;
use super::builtin::Builtin;
use super::lower::{Lowering, Value};
use super::vectors::Term;
use crate::calculus::{self, Block, Target};
use crate::error::{Extent, Result, fail};
use crate::graph::{Component, Graph, Id, Node, input};

impl Symbols {
    /// The momentum of `coordinate`, or an error at `extent`.
    pub fn momentum(&self, coordinate: &Component, extent: Extent) -> Result<Component> {
        let name = &self.state.0[coordinate.variable].name;
        let message =
            format!("the partners of `{name}` lie in several arrays; declare one of its size");
        self.partner(coordinate).ok_or_else(|| extent.error(message))
    }

    /// The derivative of `value` with the coordinates moving at the rates in the
    /// second half of the direction, and all else at rest.
    pub fn along_rates(&self, graph: &mut Graph, value: Id, extent: Extent) -> Result<Id> {
        let along = calculus::directional(graph, &Block::single(Target::Result, value));
        let Some(&along) = along.terms.get(&Target::Result) else { return Ok(Id::ZERO) };
        let nodes = graph.reachable(&[along], |id| graph.reads(id, input::DIRECTION));
        let mut mistake = None;
        let replaced = graph.rewrite(nodes, |graph, id, node| match node {
            Node::Direction(component) if component.momentum => Id::ZERO,
            Node::Direction(coordinate) => match self.momentum(&coordinate, extent) {
                Ok(momentum) => graph.insert(Node::Direction(momentum)),
                Err(error) => {
                    mistake = Some(error);
                    id
                }
            },
            _ if !graph.reads(id, input::DIRECTION) => id,
            node => graph.build(node),
        });
        mistake.map_or(Ok(replaced[&along]), Err)
    }
}

impl Lowering<'_> {
    /// Fails if `value` holds a `rate` or an `effort`.
    pub fn forbid_efforts(&self, value: Id, extent: Extent) -> Result<()> {
        if self.graph.reads(value, input::DIRECTION) {
            return fail(extent, "only a `force` or a `source` can use `rate` and `effort`");
        }
        Ok(())
    }

    /// `rate(term)` or `effort(term)`.
    pub fn flow(&mut self, builtin: Builtin, term: Term, extent: Extent) -> Result<Term> {
        let flow = move |this: &mut Lowering, parts: Vec<Value>| match builtin {
            Builtin::Rate => this.rate(parts[0].real, extent).map(Value::from),
            _ => this.effort(parts[0].real, extent).map(Value::from),
        };
        match term {
            Term::Number(value) => flow(self, vec![value]).map(Term::from),
            Term::Vector(ref vector) => {
                let length = self.length(vector, extent)?;
                self.derive(length, vec![term], extent, flow)
            }
        }
    }

    fn rate(&mut self, value: Id, extent: Extent) -> Result<Id> {
        let laid_out = self.symbols.state.0.len() == self.formula.variables().count();
        if !(laid_out && self.symbols.is_paired())
            || self.graph.reads(value, input::VARYING & !input::COORDINATES)
        {
            let message = "`rate` takes a coordinate that has a momentum, or a function of such coordinates alone; for another variable use `effort`, which is ∂H/∂a";
            return fail(extent, message);
        }
        for id in self.graph.reachable(&[value], |_| true) {
            if let Node::State(component) = &self.graph[id] {
                self.rated.push((component.variable, extent));
            }
        }
        self.symbols.along_rates(&mut self.graph, value, extent)
    }

    fn effort(&mut self, value: Id, extent: Extent) -> Result<Id> {
        if self.settings.lagrangian {
            return fail(extent, "a Lagrangian has no `effort`; use `rate` or a velocity");
        }
        let target = self.target(&value.into(), extent)?;
        Ok(target.map_or(Id::ZERO, |component| self.graph.insert(Node::Direction(component))))
    }
}
