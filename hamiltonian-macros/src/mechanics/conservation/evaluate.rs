//! Computes blocks of the graph in `f64`.

use std::collections::HashMap;
use std::rc::Rc;

use super::sample::Sample;
use crate::calculus::{Block, Target};
use crate::graph::{Id, Index, Node, Range, input};
use crate::limits;
use crate::model::Model;

/// A block, with the nodes that each of its loops computes.
pub struct Plan {
    nodes: Vec<Id>,
    terms: Vec<(Target, Id)>,
    loops: Vec<(Range, Plan)>,
}

impl Plan {
    /// The plan of `block`, inside `depth` loops.
    pub fn new(model: &Model, block: &Block, depth: usize) -> Self {
        let inner =
            |(range, body): &(Range, Block)| (range.clone(), Self::new(model, body, depth + 1));
        Self {
            nodes: model.graph.members(&block.roots(), depth),
            terms: block.terms.clone().into_iter().collect(),
            loops: block.loops.iter().map(inner).collect(),
        }
    }
}

/// Receives the row, the column if there is one, and the value of a term.
type Sink<'a> = dyn FnMut(usize, Option<usize>, f64) + 'a;

/// A model at one point.
pub struct Evaluator<'a> {
    pub model: &'a Model,
    pub sample: Sample,
    pub direction: Vec<f64>,
    /// The relative disturbance of each operation on variables or parameters.
    pub noise: f64,
    /// Operations so far.
    pub work: usize,
    values: Vec<f64>,
    counters: Vec<i64>,
    /// The nodes inside each sum.
    bodies: HashMap<Id, Rc<[Id]>>,
}

impl<'a> Evaluator<'a> {
    /// An evaluator that has no point yet.
    pub fn new(model: &'a Model) -> Self {
        Self {
            model,
            sample: Sample::default(),
            direction: Vec::new(),
            noise: 0.0,
            work: 0,
            values: vec![0.0; model.graph.size()],
            counters: Vec::new(),
            bodies: HashMap::new(),
        }
    }

    /// Moves to the point with this number, unless its sizes and tables do not fit the formula.
    pub fn draw(&mut self, attempt: u64) -> Option<()> {
        self.sample = Sample::new(self.model, attempt)?;
        Some(())
    }

    /// Whether the limit on work is passed.
    pub fn is_exhausted(&self) -> bool {
        self.work > limits::INVARIANT_CHECK
    }

    /// Gives `sink` each term of `plan`. A result has the row 0.
    pub fn run(&mut self, plan: &Plan, sink: &mut Sink) -> Option<()> {
        self.compute(&plan.nodes)?;
        for (target, value) in &plan.terms {
            let (row, column) = match target {
                Target::Component(component) => (self.place(&component.index)?, None),
                Target::Row(row) => (self.place(row)?, None),
                Target::Entry(row, column) => (self.place(row)?, Some(self.place(column)?)),
                _ => (0, None),
            };
            sink(row, column, self.values[value.number()]);
        }
        plan.loops
            .iter()
            .try_for_each(|(range, body)| self.repeat(range, |this| this.run(body, sink)))
    }

    fn repeat(
        &mut self,
        range: &Range,
        mut body: impl FnMut(&mut Self) -> Option<()>,
    ) -> Option<()> {
        let level = range.counter.level;
        for value in self.sample.range(range, &self.counters)? {
            self.counters.resize(self.counters.len().max(level + 1), 0);
            self.counters[level] = value;
            body(self)?;
        }
        Some(())
    }

    fn place(&self, index: &Index) -> Option<usize> {
        self.sample.index(index, &self.counters)?.try_into().ok()
    }

    fn compute(&mut self, nodes: &[Id]) -> Option<()> {
        self.work += 1 + nodes.len();
        if self.is_exhausted() {
            return None;
        }
        for &id in nodes {
            let mut value = self.value(id)?;
            if self.noise > 0.0 && self.model.graph.reads(id, input::VARYING | input::PARAMETERS) {
                value *= 1.0 + self.noise * (2.0 * self.sample.random.uniform() - 1.0);
            }
            self.values[id.number()] = value;
        }
        Some(())
    }

    fn value(&mut self, id: Id) -> Option<f64> {
        let graph = &self.model.graph;
        let of = |operand: Id| self.values[operand.number()];
        // What is moved out of a loop that never runs may be out of range, and is not used.
        let read = |numbers: &[f64], index| {
            self.place(index).and_then(|place| numbers.get(place).copied()).unwrap_or(f64::NAN)
        };
        Some(match graph[id] {
            Node::Constant(number) => number.value(),
            Node::State(ref component) => read(&self.sample.state, &component.index),
            Node::Direction(ref component) => read(&self.direction, &component.index),
            Node::Parameter(number, ref index) => read(&self.sample.reals[number], index),
            Node::Time => self.sample.time,
            Node::Whole(ref index) => {
                self.sample.index(index, &self.counters).map_or(f64::NAN, |whole| whole as f64)
            }
            Node::Scale(factor, a) => factor.value() * of(a),
            Node::Add(a, b) => of(a) + of(b),
            Node::Multiply(a, b) => of(a) * of(b),
            Node::HalfPower(a, halves) => of(a).powf(halves as f64 / 2.0),
            Node::Power(a, b) => of(a).powf(of(b)),
            Node::Call(function, a) => function.value(of(a)),
            Node::Atan2(y, x) => of(y).atan2(of(x)),
            Node::Hypot(a, b) => of(a).hypot(of(b)),
            Node::Pick(condition, ..) if of(condition).is_nan() => f64::NAN,
            Node::Pick(condition, yes, no) => of(if of(condition) > 0.0 { yes } else { no }),
            // An invariant has to hold for every table, so any smooth function can stand for one.
            Node::Spline(spline, order, x) => {
                let rate = 0.3 + 0.37 * spline.knots as f64 + 0.113 * spline.values as f64;
                let (sine, cosine) = (rate * of(x) + 1.0).sin_cos();
                let derivative = [2.0 + sine, cosine, -sine, -cosine][usize::from(order)];
                rate.powi(order.into()) * derivative
            }
            Node::Sum(ref range, term) => return self.sum(id, range, term),
            _ => unreachable!("only later passes make the other nodes"),
        })
    }

    fn sum(&mut self, id: Id, range: &Range, term: Id) -> Option<f64> {
        let members = || self.model.graph.members(&[term], range.counter.level + 1).into();
        let body = self.bodies.entry(id).or_insert_with(members).clone();
        let mut total = 0.0;
        self.repeat(range, |this| {
            this.compute(&body)?;
            total += this.values[term.number()];
            Some(())
        })?;
        Some(total)
    }
}
