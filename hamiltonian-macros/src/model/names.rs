//! Finds what each name means, in used and unused definitions alike.

use std::collections::HashMap;

use super::builtin::{self, Builtin, PI};
use super::order::dependency_order;
use crate::error::{Result, closest, fail};
use crate::syntax::{Condition, Counting, Declaration, Expr, Formula, Kind, Name, Statement};

/// What a name outside all sums and argument lists stands for. Each number counts its own kind.
#[derive(Clone, Copy)]
pub enum Global {
    Variable(usize),
    Time,
    Parameter(usize),
    Definition(usize),
}

/// How a name may be used. Whether a value is a number or a vector is left to the lowering.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Value,
    Function(usize),
}

/// A name that is taken from the surrounding scope.
pub struct Capture {
    pub name: Name,
    hygiene: String,
    /// Whether it is written with an index anywhere.
    pub indexed: bool,
    /// Whether an earlier capture has the same text.
    repeats: bool,
}

/// The meanings of a formula's names.
#[derive(Default)]
pub struct Names {
    globals: HashMap<String, (Global, Shape)>,
    /// In order of first use, but those that repeat a text come last.
    pub captures: Vec<Capture>,
    /// The definitions, each after all that it uses.
    pub order: Vec<usize>,
}

impl Names {
    /// The meaning of `name`, unless it is local or built in.
    ///
    /// What the formula declares is found by text. A capture is found as Rust would find it.
    pub fn get(&self, name: &Name) -> Option<Global> {
        let declared = self.globals.get(&name.text).map(|&(global, _)| global);
        declared.or_else(|| self.capture(name).map(Global::Parameter))
    }

    /// The built-in function that a call of `name` means, unless the formula defines its own.
    pub fn builtin(&self, name: &Name) -> Option<Builtin> {
        let defined = matches!(self.globals.get(&name.text), Some((_, Shape::Function(_))));
        Builtin::named(&name.text).filter(|_| !defined)
    }

    fn capture(&self, name: &Name) -> Option<usize> {
        let same =
            |known: &Capture| known.name.text == name.text && known.hygiene == name.hygiene();
        self.captures.iter().position(same)
    }

    fn declare(&mut self, name: &Name, global: Global, shape: Shape) -> Result<()> {
        match self.globals.insert(name.text.clone(), (global, shape)) {
            Some(_) => given_twice(name),
            None => Ok(()),
        }
    }
}

/// Checks every use of a name. Without `fields`, unknown names are captured.
pub fn resolve(formula: &Formula, fields: Option<&[Declaration]>) -> Result<Names> {
    let mut resolver = Resolver { names: declarations(formula, fields)?, ..Resolver::default() };
    resolver.needs_constant = true;
    let declared = fields.unwrap_or_default().iter().chain(formula.variables());
    for length in declared.flat_map(|declared| &declared.lengths).flatten() {
        resolver.visit(length)?;
    }

    resolver.may_capture = fields.is_none();
    let mut uses = Vec::new();
    for definition in &formula.definitions {
        resolver.needs_constant = definition.constant;
        resolver.uses.clear();
        for argument in definition.arguments.iter().flatten() {
            resolver.push_local(argument)?;
        }
        resolver.visit(&definition.body)?;
        resolver.locals.clear();
        uses.push(std::mem::take(&mut resolver.uses));
    }
    resolver.needs_constant = false;
    resolver.visit(&formula.energy)?;
    formula.statements.iter().try_for_each(|statement| resolver.visit_statement(statement))?;
    resolver.names.captures.sort_by_key(|capture| capture.repeats);
    Ok(Names { order: dependency_order(&uses)?, ..resolver.names })
}

fn declarations(formula: &Formula, fields: Option<&[Declaration]>) -> Result<Names> {
    let mut names = Names::default();
    for (number, field) in fields.unwrap_or_default().iter().enumerate() {
        names.declare(&field.name, Global::Parameter(number), Shape::Value)?;
    }
    for (number, definition) in formula.definitions.iter().enumerate() {
        let (name, arity) = (&definition.name, definition.arguments.as_ref().map(Vec::len));
        if arity.is_some() && builtin::is_reserved(&name.text) {
            return fail(name, format!("`{name}` is built in; choose another name"));
        }
        names.declare(
            name,
            Global::Definition(number),
            arity.map_or(Shape::Value, Shape::Function),
        )?;
    }
    for (number, variable) in formula.variables().enumerate() {
        names.declare(&variable.name, Global::Variable(number), Shape::Value)?;
    }
    if let Some(time) = &formula.time {
        names.declare(time, Global::Time, Shape::Value)?;
    }
    Ok(names)
}

fn given_twice(name: &Name) -> Result<()> {
    fail(name, format!("the name `{name}` is given twice; rename one of them"))
}

#[derive(Default)]
struct Resolver<'a> {
    names: Names,
    may_capture: bool,
    /// Within a size, the bounds of a sum or a `const`.
    needs_constant: bool,
    locals: Vec<&'a Name>,
    /// The definitions that the current one uses, and where.
    uses: Vec<(usize, &'a Name)>,
}

impl<'a> Resolver<'a> {
    fn is_local(&self, name: &Name) -> bool {
        self.locals.iter().any(|local| local.text == name.text)
    }

    fn push_local(&mut self, name: &'a Name) -> Result<()> {
        if self.is_local(name) {
            return given_twice(name);
        }
        self.locals.push(name);
        Ok(())
    }

    fn visit(&mut self, expr: &'a Expr) -> Result<()> {
        match &expr.kind {
            Kind::Number(_) => Ok(()),
            Kind::Name(name) => self.mention(name, Shape::Value),
            Kind::Element(array, index) => {
                self.visit(array)?;
                if let Kind::Name(name) = &array.kind
                    && !self.is_local(name)
                    && let Some(number) = self.names.capture(name)
                {
                    self.names.captures[number].indexed = true;
                }
                self.visit_constant(index)
            }
            Kind::Vector(items) => items.iter().try_for_each(|item| self.visit(item)),
            Kind::Call(name, arguments) => {
                self.mention(name, Shape::Function(arguments.len()))?;
                arguments.iter().try_for_each(|argument| self.visit(argument))
            }
            Kind::Negative(operand) => self.visit(operand),
            Kind::Power(base, exponent) => self.visit(base).and_then(|()| self.visit(exponent)),
            Kind::Chain(first, rest) => {
                self.visit(first)?;
                rest.iter().try_for_each(|(_, operand)| self.visit(operand))
            }
            Kind::Sum(counting, term) => self.visit_loop(counting, |this| this.visit(term)),
            Kind::If(condition, branches) => {
                self.visit_condition(condition)?;
                branches.iter().try_for_each(|branch| self.visit(branch))
            }
        }
    }

    fn visit_condition(&mut self, condition: &'a Condition) -> Result<()> {
        match condition {
            Condition::Compare(_, sides) => sides.iter().try_for_each(|side| self.visit(side)),
            Condition::Not(inner) => self.visit_condition(inner),
            Condition::All(parts) | Condition::Any(parts) => {
                parts.iter().try_for_each(|part| self.visit_condition(part))
            }
        }
    }

    fn visit_statement(&mut self, statement: &'a Statement) -> Result<()> {
        let parts = match statement {
            Statement::Force(a, b) | Statement::Source(a, b) | Statement::Constraint([a, b]) => {
                vec![a, b]
            }
            Statement::Bracket([a, b], value) => vec![a, b, value],
            Statement::Invariant(value) => vec![value],
            Statement::For(counting, body) => {
                return self.visit_loop(counting, |this| {
                    body.iter().try_for_each(|statement| this.visit_statement(statement))
                });
            }
        };
        parts.into_iter().try_for_each(|part| self.visit(part))
    }

    fn visit_loop(
        &mut self,
        counting: &'a Counting,
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.visit_constant(&counting.start)?;
        self.visit_constant(&counting.end)?;
        self.push_local(&counting.index)?;
        body(self)?;
        self.locals.pop();
        Ok(())
    }

    fn visit_constant(&mut self, expr: &'a Expr) -> Result<()> {
        let outer = std::mem::replace(&mut self.needs_constant, true);
        self.visit(expr)?;
        self.needs_constant = outer;
        Ok(())
    }

    fn mention(&mut self, name: &'a Name, used: Shape) -> Result<()> {
        let is_call = matches!(used, Shape::Function(_));
        let declared = if let Some(builtin) = self.names.builtin(name).filter(|_| is_call) {
            Shape::Function(builtin.arity())
        } else if self.is_local(name) {
            Shape::Value
        } else if let Some(&(global, shape)) = self.names.globals.get(&name.text) {
            if let Global::Definition(number) = global {
                self.uses.push((number, name));
            }
            shape
        } else if PI.contains(&&*name.text) || self.names.capture(name).is_some() {
            Shape::Value
        } else if self.may_capture && !self.needs_constant && !is_call {
            let captures = &mut self.names.captures;
            let repeats = captures.iter().any(|known| known.name.text == name.text);
            let (name, hygiene) = (name.clone(), name.hygiene());
            captures.push(Capture { name, hygiene, indexed: false, repeats });
            return Ok(());
        } else {
            return fail(name, self.unknown(name, is_call));
        };
        let message = match (declared, used) {
            _ if declared == used => return Ok(()),
            (Shape::Function(1), _) => format!("`{name}` is a function of 1 argument"),
            (Shape::Function(arity), _) => format!("`{name}` is a function of {arity} arguments"),
            _ => format!("`{name}` is not a function; write a product as `{name}*(…)`"),
        };
        fail(name, message)
    }

    fn unknown(&self, name: &Name, is_call: bool) -> String {
        let globals = self.names.globals.iter();
        let globals =
            globals.filter(|(_, (_, shape))| matches!(shape, Shape::Function(_)) == is_call);
        let mut known: Vec<&str> = globals.map(|(text, _)| &**text).collect();
        if is_call {
            let builtins: Vec<_> = Builtin::all().map(|(text, _)| text).collect();
            known.extend(builtins.iter().chain(&["sum"]));
            return match (builtin::replacement(&name.text), closest(&name.text, known)) {
                (Some(form), _) => format!("unknown function `{name}`; write `{form}`"),
                (_, Some(other)) => format!("unknown function `{name}`; did you mean `{other}`?"),
                _ => format!(
                    "unknown function `{name}`; define it with `let {name}(x) = …;` or use one of {}",
                    builtins.join(", ")
                ),
            };
        }
        known.extend(self.locals.iter().map(|local| &*local.text).chain(PI));
        let hint = closest(&name.text, known).map(|other| format!("did you mean `{other}`?"));
        if self.needs_constant {
            let hint = hint.map_or(String::new(), |hint| format!(", or {hint}"));
            return format!(
                "`{name}` is not defined in the formula, and a macro cannot read outside values; \
                 write `const {name} = <number>;` before H{hint}"
            );
        }
        let advice =
            || format!("make it a field of the struct, or write `const {name} = …;` before H");
        format!("unknown name `{name}`; {}", hint.unwrap_or_else(advice))
    }
}
