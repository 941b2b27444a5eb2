//! Walks the syntax tree and builds the graph, writing definitions out where they are used.

use std::collections::HashMap;
use std::mem::{replace, take};

use super::builtin::Builtin;
use super::names::{Global, Names};
use super::{Model, Offence, Symbols};
use crate::error::{Extent, Result, fail};
use crate::graph::{Graph, Id, Index, Levels, Node, Number, Range};
use crate::limits;
use crate::syntax::{Expr, Formula, Kind, Name, Settings};

/// An expression, read both as a real number and, where it can be, as an index.
#[derive(Clone)]
pub struct Value {
    pub real: Id,
    /// Differs from `real` only after a `/`, which rounds down in an index.
    pub index: Option<Index>,
    pub offence: Option<Offence>,
}

/// A sum that is being lowered.
pub struct OpenSum<'a> {
    pub name: &'a Name,
    /// The value of the index: a counter, or a constant if the sum is being written out.
    pub index: Index,
}

/// A definition's number, its arguments, and the loops around its use.
type Use = (usize, Vec<(Id, Option<Index>)>, Vec<Range>);

/// The state of the walk.
pub struct Lowering<'a> {
    pub formula: &'a Formula,
    pub names: &'a Names,
    pub graph: Graph,
    pub symbols: Symbols,
    /// Arguments and indices that are in scope.
    pub locals: Vec<(&'a Name, Value)>,
    /// The sums around the current expression, callers' included.
    pub sums: Vec<OpenSum<'a>>,
    /// The ranges of those sums that stay loops, by level.
    pub loops: Vec<Range>,
    /// The counters that have turned up in the exponent of something that varies.
    pub exponent_levels: Levels,
    pub index_checks: usize,
    /// Until the sizes are known, only constants can be used.
    sized: bool,
    known: HashMap<Use, Value>,
    depth: usize,
    steps: usize,
}

/// Builds the model of a formula whose names are resolved.
pub fn lower(formula: &Formula, settings: &Settings, names: &Names) -> Result<Model> {
    let mut lowering = Lowering {
        formula,
        names,
        graph: Graph::new(settings.scalar),
        symbols: Symbols::default(),
        locals: Vec::new(),
        sums: Vec::new(),
        loops: Vec::new(),
        exponent_levels: 0,
        index_checks: 0,
        sized: false,
        known: HashMap::new(),
        depth: 0,
        steps: 0,
    };
    lowering.define_all(true)?;
    lowering.lay_out(settings.fields.as_deref())?;
    lowering.sized = true;
    lowering.define_all(false)?;
    let Value { real: energy, offence, .. } = lowering.value(&formula.energy)?;
    lowering.check_parameter_count()?;
    Ok(Model { graph: lowering.graph, energy, offence, symbols: lowering.symbols })
}

impl<'a> Lowering<'a> {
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

    /// Lowers `expr` within the limits.
    pub fn value(&mut self, expr: &'a Expr) -> Result<Value> {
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
                expr.extent,
                format!("with definitions written out, this is nested more than {limit} deep"),
            );
        }
        self.depth += 1;
        let value = self.unchecked_value(expr);
        self.depth -= 1;
        value
    }

    fn unchecked_value(&mut self, expr: &'a Expr) -> Result<Value> {
        match &expr.kind {
            Kind::Number(number) => self.literal(*number, expr.extent),
            Kind::Name(name) => self.named(name),
            Kind::Element(name, index) => self.element(name, index, expr.extent),
            Kind::Call(name, arguments) => self.call(name, arguments, expr.extent),
            Kind::Negative(operand) => self.value(operand).map(|operand| self.negative(operand)),
            Kind::Power(base, exponent) => {
                let operands = [self.value(base)?, self.value(exponent)?];
                self.power(operands, expr.extent)
            }
            Kind::Chain(first, rest) => {
                let mut total = self.value(first)?;
                for (operator, operand) in rest {
                    let operands = [total, self.value(operand)?];
                    total = self.binary(*operator, operands, [first.extent, operand.extent])?;
                }
                Ok(total)
            }
            Kind::Sum(sum) => self.sum(sum, expr.extent),
        }
    }

    fn literal(&mut self, number: Number, extent: Extent) -> Result<Value> {
        let real = self.graph.constant(number);
        self.checked(real, &[], extent, "")
    }

    fn named(&mut self, name: &'a Name) -> Result<Value> {
        if let Some((_, value)) = self.locals.iter().find(|(local, _)| local.text == name.text) {
            return Ok(value.clone());
        }
        match self.names.get(name) {
            None => self.literal(Number::nonzero(std::f64::consts::PI), name.into()),
            Some(Global::Definition(number)) => self.definition(number, Vec::new()),
            Some(_) => self.leaf(name, 0.into()),
        }
    }

    /// Element `index` of a variable or a parameter, or time.
    pub fn leaf(&mut self, name: &Name, index: Index) -> Result<Value> {
        self.require_sizes(name)?;
        let node = match self.names.get(name) {
            Some(Global::Variable(number)) => Node::State(self.component(number, &index)),
            Some(Global::Parameter(number)) => Node::Parameter(number, index),
            _ => Node::Time,
        };
        Ok(Value { real: self.graph.insert(node), index: None, offence: None })
    }

    /// Fails if `name`, which has a value only at run time, is used in a size or a `const`.
    pub fn require_sizes(&self, name: &Name) -> Result<()> {
        if self.sized {
            return Ok(());
        }
        fail(
            name,
            format!(
                "`{name}` is not a constant, so a size or a `const` cannot use it; for a formula, write `let`"
            ),
        )
    }

    fn call(&mut self, name: &Name, arguments: &'a [Expr], extent: Extent) -> Result<Value> {
        let arguments = arguments.iter().map(|argument| self.value(argument));
        let arguments = arguments.collect::<Result<Vec<_>>>()?;
        match (Builtin::named(&name.text), self.names.get(name)) {
            (Some(builtin), _) => self.builtin(builtin, &arguments, extent),
            (_, Some(Global::Definition(number))) => self.definition(number, arguments),
            _ => unreachable!("names are resolved"),
        }
    }

    fn definition(&mut self, number: usize, arguments: Vec<Value>) -> Result<Value> {
        let definition = &self.formula.definitions[number];
        // Without arguments, the value cannot depend on the sums around its use.
        let hidden = arguments.is_empty().then(|| (take(&mut self.loops), take(&mut self.sums)));
        let key = arguments.iter().map(|value| (value.real, value.index.clone())).collect();
        let key = (number, key, self.loops.clone());
        let value = match self.known.get(&key) {
            Some(value) => value.clone(),
            None => {
                let locals = definition.arguments.iter().flatten().zip(arguments).collect();
                let outer = replace(&mut self.locals, locals);
                let mut value = self.value(&definition.body)?;
                self.locals = outer;
                if definition.constant {
                    // A `const` has one value: `5/2` is not 2 as well.
                    value.index = self.exact_index(value.real);
                }
                // A value that asks for its sum to be written out must ask again next time.
                if self.exponent_levels == 0 {
                    self.known.insert(key, value.clone());
                }
                value
            }
        };
        if let Some(hidden) = hidden {
            (self.loops, self.sums) = hidden;
        }
        Ok(value)
    }

    /// Lowers an index, a size or a bound.
    pub fn integer(&mut self, expr: &'a Expr) -> Result<Index> {
        let value = self.value(expr)?;
        let message = "expected an integer below 2^30, made of whole numbers, `const`s and the indices of sums";
        value.index.ok_or_else(|| expr.extent.error(message))
    }
}
