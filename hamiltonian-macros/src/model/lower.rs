//! Walks the syntax tree and builds the graph, writing definitions out where they are used.

use std::collections::HashMap;
use std::mem::{replace, take};

use super::arrays::Usage;
use super::names::{Global, Names};
use super::pieces::IndexTest;
use super::vectors::{Term, Vector};
use super::{Conserved, Model, Offence, Symbols};
use crate::error::{Extent, Result, fail};
use crate::graph::{Checks, Graph, Id, Index, Levels, Node, Number, Range};
use crate::limits;
use crate::syntax::{Expr, Formula, Kind, Name, Settings};

/// A number, read both as a real one and, where it can be, as an index.
#[derive(Clone)]
pub struct Value {
    pub real: Id,
    /// Differs from `real` only after a `/`, which rounds down in an index.
    pub index: Option<Index>,
    pub offence: Option<Offence>,
}

impl From<Id> for Value {
    fn from(real: Id) -> Self {
        Self { real, index: None, offence: None }
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        (self.real, &self.index) == (other.real, &other.index)
    }
}

impl Eq for Value {}

impl std::hash::Hash for Value {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.real.hash(state);
    }
}

/// A sum or a `for` that is being lowered.
pub struct OpenSum<'a> {
    pub name: &'a Name,
    /// The value of the index: a counter, or a constant if the sum is being written out.
    pub index: Index,
}

/// A definition's number, its arguments, and the loops and branches around its use.
type Use = (usize, Vec<Term>, Vec<Range>, Vec<(IndexTest, bool)>);

/// The state of the walk.
pub struct Lowering<'a> {
    pub formula: &'a Formula,
    pub settings: &'a Settings,
    pub names: &'a Names,
    pub graph: Graph,
    /// Filled in order, so that a size can use only what is laid out before it.
    pub symbols: Symbols,
    pub checks: Checks,
    /// How each capture is used, as far as is known.
    pub usages: Vec<Usage>,
    /// Arguments and indices that are in scope.
    pub locals: Vec<(&'a Name, Term)>,
    /// The sums around the current expression, callers' included.
    pub sums: Vec<OpenSum<'a>>,
    /// The ranges of those sums that stay loops, by level.
    pub loops: Vec<Range>,
    /// The conditions on counters that lead here, and whether each holds.
    pub branches: Vec<(IndexTest, bool)>,
    /// The counters that are an exponent of something that varies, or pick from a list.
    pub levels_to_write_out: Levels,
    /// The variables whose `rate` is taken, and where.
    pub rated: Vec<(usize, Extent)>,
    pub index_checks: usize,
    known: HashMap<Use, Term>,
    depth: usize,
    steps: usize,
}

/// Builds the model of a formula whose names are resolved.
pub fn lower(formula: &Formula, settings: &Settings, names: &Names) -> Result<Model> {
    let usage = |indexed| if indexed { Usage::Indexed } else { Usage::Number };
    let mut usages: Vec<_> = names.captures.iter().map(|known| usage(known.indexed)).collect();
    // Only its use shows that a capture is a vector, and each such find starts the walk again.
    loop {
        let mut lowering = Lowering::new(formula, settings, names, usages.clone());
        match lowering.model() {
            Err(_) if lowering.usages != usages => usages = lowering.usages,
            result => return result,
        }
    }
}

impl<'a> Lowering<'a> {
    fn new(
        formula: &'a Formula,
        settings: &'a Settings,
        names: &'a Names,
        usages: Vec<Usage>,
    ) -> Self {
        Self {
            formula,
            settings,
            names,
            graph: Graph::new(settings.scalar),
            symbols: Symbols::default(),
            checks: Checks::default(),
            usages,
            locals: Vec::new(),
            sums: Vec::new(),
            loops: Vec::new(),
            branches: Vec::new(),
            levels_to_write_out: 0,
            rated: Vec::new(),
            index_checks: 0,
            known: HashMap::new(),
            depth: 0,
            steps: 0,
        }
    }

    fn model(&mut self) -> Result<Model> {
        self.define_all(true)?;
        self.lay_out()?;
        self.define_all(false)?;
        let extent = self.formula.energy.extent;
        let Value { real: value, offence, .. } = self.value(&self.formula.energy)?;
        self.forbid_efforts(value, extent)?;
        let facts = self.statements()?;
        self.check_parameter_count()?;
        Ok(Model {
            graph: replace(&mut self.graph, Graph::new(self.settings.scalar)),
            energy: Conserved { value, name: "H", extent, offence },
            facts,
            symbols: take(&mut self.symbols),
            checks: take(&mut self.checks),
        })
    }

    /// Lowers the `const`s or the plain `let`s in order, so that a long run of them nests no deeper
    /// than one.
    fn define_all(&mut self, constant: bool) -> Result<()> {
        for &number in &self.names.order {
            let definition = &self.formula.definitions[number];
            if definition.constant == constant && definition.arguments.is_none() {
                self.definition(number, Vec::new())?;
            }
        }
        Ok(())
    }

    /// Runs `step` one level deeper, within the limits on size and nesting.
    pub fn limited<T>(
        &mut self,
        extent: Extent,
        step: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.steps += 1;
        if self.steps > limits::EXPANSION_STEPS || self.graph.size() > limits::OPERATIONS {
            let limit = limits::OPERATIONS;
            let message = format!(
                "written out, this formula passes the limit of {limit} operations; use arrays and `sum` for repeated terms"
            );
            return fail(self.formula.signature, message);
        }
        if self.depth >= limits::EXPANDED_NESTING {
            let limit = limits::EXPANDED_NESTING;
            return fail(
                extent,
                format!("with definitions written out, this is nested more than {limit} deep"),
            );
        }
        self.depth += 1;
        let result = step(self);
        self.depth -= 1;
        result
    }

    /// Lowers a number or a vector.
    pub fn term(&mut self, expr: &'a Expr) -> Result<Term> {
        self.limited(expr.extent, |this| match &expr.kind {
            Kind::Number(number) => this.literal(*number, expr.extent),
            Kind::Name(name) => this.named(name),
            Kind::Element(array, index) => this.element(array, index, expr.extent),
            Kind::Vector(items) => this.list(items),
            Kind::Call(name, arguments) => this.call(name, arguments, expr.extent),
            Kind::Negative(operand) => this.negated(operand),
            Kind::Power(base, exponent) => this.raised(base, exponent, expr.extent),
            Kind::Chain(first, rest) => this.chain(first, rest),
            Kind::Sum(counting, term) => this.sum(counting, term, expr.extent),
            Kind::If(condition, branches) => this.choice(condition, branches, expr.extent),
        })
    }

    /// Lowers a number.
    pub fn value(&mut self, expr: &'a Expr) -> Result<Value> {
        self.term(expr)?.number(expr)
    }

    /// Lowers an index, a size or a bound.
    pub fn integer(&mut self, expr: &'a Expr) -> Result<Index> {
        let message = "expected an integer below 2^30, made of whole numbers, `const`s, `usize` fields and the indices of sums";
        self.value(expr)?.index.ok_or_else(|| expr.extent.error(message))
    }

    fn literal(&mut self, number: Number, extent: Extent) -> Result<Term> {
        let real = self.graph.constant(number);
        self.checked(real, &[], extent, "").map(Term::from)
    }

    fn list(&mut self, items: &'a [Expr]) -> Result<Term> {
        items.iter().map(|item| self.value(item)).collect::<Result<_>>().map(Vector::list)
    }

    fn raised(&mut self, base: &'a Expr, exponent: &'a Expr, extent: Extent) -> Result<Term> {
        let operands = [self.value(base)?, self.value(exponent)?];
        self.power(operands, extent).map(Term::from)
    }

    fn named(&mut self, name: &'a Name) -> Result<Term> {
        if let Some((_, term)) = self.locals.iter().find(|(local, _)| local.text == name.text) {
            return Ok(term.clone());
        }
        let state = self.symbols.state.0.len();
        match self.names.get(name) {
            None => self.literal(Number::nonzero(std::f64::consts::PI), name.into()),
            Some(Global::Definition(number)) => self.definition(number, Vec::new()),
            Some(Global::Variable(number)) if number < state => Ok(self.variable(number)),
            Some(Global::Parameter(number)) if number < self.symbols.parameters.0.len() => {
                Ok(self.parameter(number))
            }
            Some(Global::Time) if self.symbols.time.is_some() => {
                Ok(Value::from(self.graph.insert(Node::Time)).into())
            }
            Some(_) => fail(
                name,
                format!(
                    "`{name}` is not a constant, so a size or a `const` cannot use it; for a formula, write `let`"
                ),
            ),
        }
    }

    /// The value of the definition with this number, for `arguments`.
    pub fn definition(&mut self, number: usize, arguments: Vec<Term>) -> Result<Term> {
        let definition = &self.formula.definitions[number];
        // Without arguments, the value cannot depend on the sums around its use.
        let hidden = arguments
            .is_empty()
            .then(|| (take(&mut self.loops), take(&mut self.sums), take(&mut self.branches)));
        let key = (number, arguments.clone(), self.loops.clone(), self.branches.clone());
        let term = match self.known.get(&key) {
            Some(term) => term.clone(),
            None => {
                let locals = definition.arguments.iter().flatten().zip(arguments).collect();
                let outer = replace(&mut self.locals, locals);
                let mut term = self.term(&definition.body)?;
                self.locals = outer;
                if let (true, Term::Number(value)) = (definition.constant, &mut term) {
                    // A `const` has one value: `5/2` is not 2 as well.
                    value.index = self.exact_index(value.real);
                }
                // A value that asks for its sum to be written out must ask again next time.
                if self.levels_to_write_out == 0 {
                    self.known.insert(key, term.clone());
                }
                term
            }
        };
        if let Some(hidden) = hidden {
            (self.loops, self.sums, self.branches) = hidden;
        }
        Ok(term)
    }
}
