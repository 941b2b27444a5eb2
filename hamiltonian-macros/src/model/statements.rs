//! Lowers the statements to a flat list of facts about single components.

use super::Conserved;
use super::lower::{Lowering, Value};
use super::sums::Turns;
use super::vectors::{Term, is_written_out};
use crate::error::{Extent, Result, fail};
use crate::graph::{Component, Id, Index, Node, Range, input};
use crate::syntax::{Expr, Operator, Statement};

/// What a statement says about the motion.
pub enum Effect {
    /// The value adds to the rate of this momentum.
    Force(Component, Id),
    Source(Component, Id),
    Bracket([Component; 2], Id),
    /// The constraint with this number is zero.
    Constraint(Index, Conserved),
    Invariant(Index, Conserved),
}

/// An effect, for each turn of some loops.
pub struct Fact {
    pub loops: Vec<Range>,
    pub effect: Effect,
    /// The left side of the statement.
    pub extent: Extent,
}

/// What some statements say.
#[derive(Default)]
pub struct Facts {
    pub list: Vec<Fact>,
    /// How many constraints there are, with each turn of a loop counted.
    pub constraints: Index,
    /// How many invariants, likewise.
    pub invariants: Index,
    /// The variables whose `rate` is taken, and where.
    pub rated: Vec<(usize, Extent)>,
}

impl Facts {
    /// Adds `turns` copies of `body`, of which the current one is number `turn`.
    fn append(&mut self, body: Self, turn: &Index, turns: &Index) {
        for mut fact in body.list {
            let (row, before, each) = match &mut fact.effect {
                Effect::Constraint(row, _) => (row, &self.constraints, &body.constraints),
                Effect::Invariant(row, _) => (row, &self.invariants, &body.invariants),
                _ => {
                    self.list.push(fact);
                    continue;
                }
            };
            *row = row.plus(1, before).plus(1, &turn.times(each));
            self.list.push(fact);
        }
        self.constraints = self.constraints.plus(1, &turns.times(&body.constraints));
        self.invariants = self.invariants.plus(1, &turns.times(&body.invariants));
    }

    fn joined(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut all = Self::default();
        parts.into_iter().for_each(|part| all.append(part, &0.into(), &1.into()));
        all
    }

    /// Whether the turns of `range` differ in their number of constraints or invariants.
    fn is_uneven(range: &Range, body: &Self) -> bool {
        (body.constraints.levels() | body.invariants.levels()) & 1 << range.counter.level != 0
    }
}

impl<'a> Lowering<'a> {
    /// Lowers all statements.
    pub fn statements(&mut self) -> Result<Facts> {
        let facts = self.sequence(&self.formula.statements)?;
        Ok(Facts { rated: std::mem::take(&mut self.rated), ..facts })
    }

    fn sequence(&mut self, statements: &'a [Statement]) -> Result<Facts> {
        let parts = statements.iter().map(|statement| self.statement(statement));
        parts.collect::<Result<Vec<_>>>().map(Facts::joined)
    }

    fn statement(&mut self, statement: &'a Statement) -> Result<Facts> {
        match statement {
            Statement::Force(target, value) => self.drive(target, value, true),
            Statement::Source(target, value) => self.drive(target, value, false),
            Statement::Bracket([a, b], value) => self.bracket([a, b], value),
            Statement::Constraint([left, right]) => {
                let (sides, extents) =
                    ([self.term(left)?, self.term(right)?], [left.extent, right.extent]);
                let difference = self.combine(Operator::Subtract, sides, extents)?;
                self.conserved(difference, left.extent.to(right.extent), true)
            }
            Statement::Invariant(value) => {
                let term = self.term(value)?;
                self.conserved(term, value.extent, false)
            }
            Statement::For(counting, body) => {
                let extent = Extent::from(&counting.index).to(counting.end.extent);
                let turns =
                    self.repeat(counting, extent, |this| this.sequence(body), Facts::is_uneven)?;
                self.gather(turns, extent)
            }
        }
    }

    fn gather(&mut self, turns: Turns<Facts>, extent: Extent) -> Result<Facts> {
        let (range, body) = match turns {
            Turns::WrittenOut(parts) => return Ok(Facts::joined(parts)),
            Turns::Looped(range, body) => (range, body),
        };
        // An uneven loop with fixed bounds is lowered again, when those around it are written out.
        if range.is_run_time() && Facts::is_uneven(&range, &body) {
            let message = "each turn of a run-time loop must have as many constraints and invariants as the others; list them in one table";
            return fail(extent, message);
        }
        let length = range.length().positive();
        let mut facts = Facts::default();
        facts.append(body, &Index::from(range.counter).plus(-1, &range.start), &length);
        Ok(facts)
    }

    /// The facts for numbers, or for each component of vectors of one length.
    fn each(
        &mut self,
        terms: &[Term],
        extent: Extent,
        effect: impl Fn(&mut Self, Vec<Value>) -> Result<Option<Effect>>,
    ) -> Result<Facts> {
        let turn = |this: &mut Self, index: Index| {
            let values = this.across(terms, &index, extent)?;
            let Some(effect) = effect(this, values)? else { return Ok(Facts::default()) };
            Ok(Facts {
                constraints: i64::from(matches!(effect, Effect::Constraint(..))).into(),
                invariants: i64::from(matches!(effect, Effect::Invariant(..))).into(),
                list: vec![Fact { loops: this.loops.clone(), effect, extent }],
                rated: Vec::new(),
            })
        };
        if terms.iter().all(|term| matches!(term, Term::Number(_))) {
            return turn(self, 0.into());
        }
        let length =
            self.common_length(&terms.iter().collect::<Vec<_>>(), extent)?.unwrap_or_default();
        let turns = match Range::new(self.loops.len(), 0.into(), length.clone()) {
            Some(range) if !is_written_out(&length, terms) => {
                self.loops.push(range.clone());
                let body = turn(self, range.counter.into())?;
                self.loops.pop();
                Turns::Looped(range, body)
            }
            _ => Turns::WrittenOut(
                (0..length.offset).map(|k| turn(self, k.into())).collect::<Result<_>>()?,
            ),
        };
        self.gather(turns, extent)
    }

    /// The component of the state that `value` is, or `None` in a loop that never runs.
    pub fn target(&mut self, value: &Value, extent: Extent) -> Result<Option<Component>> {
        match self.graph[value.real].clone() {
            Node::State(component) => Ok(Some(component)),
            _ if self.is_unreachable(extent)? => Ok(None),
            _ => fail(extent, "expected a variable of the state, such as `q` or `x[i]`"),
        }
    }

    fn drive(&mut self, target: &'a Expr, value: &'a Expr, force: bool) -> Result<Facts> {
        let (terms, extent) = ([self.term(target)?, self.term(value)?], target.extent);
        self.each(&terms, extent, |this, parts| {
            let Some(target) = this.target(&parts[0], extent)? else { return Ok(None) };
            if !force {
                return Ok(Some(Effect::Source(target, parts[1].real)));
            }
            if target.momentum || !this.symbols.is_paired() {
                let message = "a force acts on a coordinate that has a momentum; to add to the rate of any variable, write `source`";
                return fail(extent, message);
            }
            Ok(Some(Effect::Force(this.symbols.momentum(&target, extent)?, parts[1].real)))
        })
    }

    fn bracket(&mut self, [a, b]: [&'a Expr; 2], value: &'a Expr) -> Result<Facts> {
        let terms = [self.value(a)?, self.value(b)?, self.value(value)?].map(Term::from);
        self.each(&terms, a.extent.to(b.extent), |this, parts| {
            this.forbid_efforts(parts[2].real, value.extent)?;
            let pair = this.target(&parts[0], a.extent)?.zip(this.target(&parts[1], b.extent)?);
            Ok(pair.map(|pair| Effect::Bracket(pair.into(), parts[2].real)))
        })
    }

    fn conserved(&mut self, term: Term, extent: Extent, constraint: bool) -> Result<Facts> {
        self.each(&[term], extent, |this, parts| {
            let Value { real: value, offence, .. } = parts[0];
            this.forbid_efforts(value, extent)?;
            if !this.graph.reads(value, input::VARYING) && this.is_unreachable(extent)? {
                return Ok(None);
            }
            let named = |name| Conserved { value, name, extent, offence };
            Ok(Some(match constraint {
                true => Effect::Constraint(0.into(), named("a constraint")),
                false => Effect::Invariant(0.into(), named("an invariant")),
            }))
        })
    }
}
