//! Finds what each name means, in used and unused definitions alike.

use std::collections::HashMap;

use super::builtin::{self, Builtin, PI};
use crate::error::{Result, closest, fail};
use crate::syntax::{Declaration, Expr, Formula, Kind, Name};

/// What a name outside all sums and argument lists stands for. Each number counts its own kind.
#[derive(Clone, Copy)]
pub enum Global {
    Variable(usize),
    Time,
    Parameter(usize),
    Definition(usize),
}

/// How a name may be used.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Scalar,
    Array,
    Function(usize),
}

/// The meanings of a formula's names.
#[derive(Default)]
pub struct Names {
    globals: HashMap<String, (Global, Shape)>,
    /// Names taken from the surrounding scope, and whether each is an array.
    pub captures: Vec<(Name, bool)>,
    /// The definitions, each after all that it uses.
    pub order: Vec<usize>,
}

impl Names {
    /// The meaning of `name`, unless it is local or built in.
    pub fn get(&self, name: &Name) -> Option<Global> {
        self.globals.get(&name.text).map(|&(global, _)| global)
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
    let lengths = fields.unwrap_or_default().iter().map(|field| &field.length);
    let variables = formula.coordinates.iter().chain(&formula.momenta);
    for length in lengths.chain(variables.map(|variable| &variable.length)).flatten() {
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
    Ok(Names { order: dependency_order(&uses)?, ..resolver.names })
}

fn declarations(formula: &Formula, fields: Option<&[Declaration]>) -> Result<Names> {
    let shape = |length: &Option<Expr>| if length.is_some() { Shape::Array } else { Shape::Scalar };
    let mut names = Names::default();
    for (number, field) in fields.unwrap_or_default().iter().enumerate() {
        names.declare(&field.name, Global::Parameter(number), shape(&field.length))?;
    }
    for (number, definition) in formula.definitions.iter().enumerate() {
        let (name, arity) = (&definition.name, definition.arguments.as_ref().map(Vec::len));
        if arity.is_some() && (name.text == "sum" || Builtin::named(&name.text).is_some()) {
            return fail(name, format!("`{name}` is built in; choose another name"));
        }
        names.declare(
            name,
            Global::Definition(number),
            arity.map_or(Shape::Scalar, Shape::Function),
        )?;
    }
    for (number, variable) in formula.coordinates.iter().chain(&formula.momenta).enumerate() {
        names.declare(&variable.name, Global::Variable(number), shape(&variable.length))?;
    }
    if let Some(time) = &formula.time {
        names.declare(time, Global::Time, Shape::Scalar)?;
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
    fn push_local(&mut self, name: &'a Name) -> Result<()> {
        if self.locals.iter().any(|local| local.text == name.text) {
            return given_twice(name);
        }
        self.locals.push(name);
        Ok(())
    }

    fn visit(&mut self, expr: &'a Expr) -> Result<()> {
        match &expr.kind {
            Kind::Number(_) => Ok(()),
            Kind::Name(name) => self.mention(name, Shape::Scalar),
            Kind::Element(name, index) => {
                self.mention(name, Shape::Array)?;
                self.visit_constant(index)
            }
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
            Kind::Sum(sum) => {
                self.visit_constant(&sum.start)?;
                self.visit_constant(&sum.end)?;
                self.push_local(&sum.index)?;
                self.visit(&sum.term)?;
                self.locals.pop();
                Ok(())
            }
        }
    }

    fn visit_constant(&mut self, expr: &'a Expr) -> Result<()> {
        let outer = std::mem::replace(&mut self.needs_constant, true);
        self.visit(expr)?;
        self.needs_constant = outer;
        Ok(())
    }

    fn mention(&mut self, name: &'a Name, used: Shape) -> Result<()> {
        let is_call = matches!(used, Shape::Function(_));
        let declared = if let Some(builtin) = Builtin::named(&name.text).filter(|_| is_call) {
            Shape::Function(builtin.arity())
        } else if self.locals.iter().any(|local| local.text == name.text) {
            Shape::Scalar
        } else if let Some(&(global, shape)) = self.names.globals.get(&name.text) {
            if let Global::Definition(number) = global {
                self.uses.push((number, name));
            }
            shape
        } else if PI.contains(&&*name.text) {
            Shape::Scalar
        } else if self.may_capture && !self.needs_constant && !is_call {
            let global = Global::Parameter(self.names.captures.len());
            self.names.captures.push((name.clone(), used == Shape::Array));
            return self.names.declare(name, global, used);
        } else {
            return fail(name, self.unknown(name, is_call));
        };
        let message = match (declared, used) {
            _ if declared == used => return Ok(()),
            (Shape::Function(1), _) => format!("`{name}` is a function of 1 argument"),
            (Shape::Function(arity), _) => format!("`{name}` is a function of {arity} arguments"),
            (Shape::Array, _) => {
                format!("`{name}` is an array; pick an element, as in `{name}[i]`")
            }
            (_, Shape::Array) => format!("`{name}` is a single number, so it takes no index"),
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

/// Sorts definitions after those that they use, by a depth-first search with its own stack.
fn dependency_order(uses: &[Vec<(usize, &Name)>]) -> Result<Vec<usize>> {
    let (mut started, mut finished) = (vec![false; uses.len()], vec![false; uses.len()]);
    let mut order = Vec::new();
    for root in 0..uses.len() {
        if std::mem::replace(&mut started[root], true) {
            continue;
        }
        let mut path = vec![(root, uses[root].iter())];
        while let Some((current, remaining)) = path.last_mut() {
            match remaining.next() {
                Some(&(used, _)) if finished[used] => {}
                Some(&(used, name)) if started[used] => {
                    return fail(
                        name,
                        format!(
                            "`{name}` is defined in terms of itself; definitions cannot be recursive"
                        ),
                    );
                }
                Some(&(used, _)) => {
                    started[used] = true;
                    path.push((used, uses[used].iter()));
                }
                None => {
                    finished[*current] = true;
                    order.push(*current);
                    path.pop();
                }
            }
        }
    }
    Ok(order)
}
