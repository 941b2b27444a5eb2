//! Refuses, with the reason, the statements and combinations that no stepper can serve.

use std::collections::HashSet;

use crate::error::{Extent, Result, fail};
use crate::graph::{Component, Id, Range, input};
use crate::model::{Effect, Fact, Model};

/// The most turns of loops in which brackets are compared.
const BRACKET_TURNS: usize = 100_000;

/// Checks the statements of `model`, whose variables are declared at `signature`.
pub fn check(model: &Model, signature: Extent, lagrangian: bool) -> Result<()> {
    let facts = &model.facts.list;
    if !model.symbols.is_paired() {
        if lagrangian {
            return fail(signature, "list the coordinates, then `;` and the velocities: `L(q; v)`");
        }
        if facts.iter().all(|fact| moved(&fact.effect).is_empty()) {
            let message = "list the coordinates, then `;` and the momenta: `H(q; p)`; variables without partners need `bracket` or `source` statements";
            return fail(signature, message);
        }
    }
    let constrained = model.symbols.is_paired()
        && facts.iter().any(|fact| matches!(fact.effect, Effect::Constraint(..)));
    for fact in facts {
        if let Some(reason) = objection(model, &fact.effect, lagrangian, constrained) {
            return fail(fact.extent, reason);
        }
    }
    for &(variable, extent) in &model.facts.rated {
        if facts.iter().flat_map(|fact| moved(&fact.effect)).any(|part| part.variable == variable) {
            let name = &model.symbols.state.0[variable].name;
            let message = format!(
                "a `bracket` or a `source` adds to the rate of `{name}`, so it is not ∂H/∂p alone; write it out with `effort`"
            );
            return fail(extent, message);
        }
    }
    check_brackets(facts)
}

/// The components to whose rates a bracket or a source adds.
fn moved(effect: &Effect) -> &[Component] {
    match effect {
        Effect::Bracket(pair, _) => pair,
        Effect::Source(target, _) => std::slice::from_ref(target),
        _ => &[],
    }
}

fn objection(
    model: &Model,
    effect: &Effect,
    lagrangian: bool,
    constrained: bool,
) -> Option<&'static str> {
    let reads = |value, inputs| model.graph.reads(value, inputs);
    Some(match effect {
        Effect::Bracket(..) if lagrangian => {
            "a Lagrangian sets its own brackets; a magnetic field is a term of L that is linear in the velocities"
        }
        Effect::Source(..) if lagrangian => {
            "a Lagrangian takes no `source`; write a `force` on the coordinate"
        }
        Effect::Constraint(..) if lagrangian => {
            "a constraint needs a Hamiltonian; write H in Cartesian coordinates, or choose coordinates for L that meet the constraint"
        }
        Effect::Constraint(..) if !model.symbols.is_paired() => {
            "a constraint needs coordinates and momenta, as in `H(q; p)`; what the brackets conserve is an `invariant`"
        }
        Effect::Constraint(_, g) if reads(g.value, input::TIME) => {
            "a constraint cannot depend on time, since it would do work; use coordinates that move with it"
        }
        Effect::Constraint(_, g) if reads(g.value, input::MOMENTA) => {
            "a constraint is an equation in the coordinates, and cannot depend on momenta"
        }
        Effect::Constraint(_, g) if !reads(g.value, input::STATE) => {
            "this constraint, or a component of it, depends on no coordinate"
        }
        Effect::Invariant(_, invariant) if reads(invariant.value, input::TIME) => {
            "an invariant is a function of the state, and cannot depend on time"
        }
        Effect::Invariant(_, invariant) if !reads(invariant.value, input::STATE) => {
            "this invariant, or a component of it, depends on no variable"
        }
        _ if constrained && moved(effect).iter().any(|part| !part.momentum) => {
            "beside a constraint, a `bracket` or a `source` can act only on momenta, since the coordinates must move at ∂H/∂p"
        }
        _ => return None,
    })
}

/// Refuses a pair that is given in both orders, which would count twice, and a variable paired with
/// itself. Pairs from run-time tables are not compared.
fn check_brackets(facts: &[Fact]) -> Result<()> {
    let (mut seen, mut turns) = (HashSet::new(), 0);
    for fact in facts {
        let Effect::Bracket(pair, value) = &fact.effect else { continue };
        let stored = fact.loops.iter().any(Range::is_run_time)
            || pair.iter().any(|part| part.index.is_run_time());
        if *value == Id::ZERO || stored && pair[0] != pair[1] {
            continue;
        }
        let alone = "the bracket of a variable with itself is zero; leave this pair out";
        if stored {
            return fail(fact.extent, alone);
        }
        each_turn(&fact.loops, &mut Vec::new(), &mut turns, &mut |point| {
            let [a, b] = pair.each_ref().map(|part| part.index.at(point));
            seen.insert((a, b));
            match seen.contains(&(b, a)) {
                true if a == b => fail(fact.extent, alone),
                true => fail(
                    fact.extent,
                    "this pair is given in the other order too; `bracket(b, a)` is implied by `bracket(a, b)`, so give each pair once",
                ),
                false => Ok(()),
            }
        })?;
    }
    Ok(())
}

fn each_turn(
    loops: &[Range],
    point: &mut Vec<i64>,
    turns: &mut usize,
    visit: &mut dyn FnMut(&[i64]) -> Result<()>,
) -> Result<()> {
    let Some(range) = loops.get(point.len()) else { return visit(point) };
    for value in range.at(point) {
        *turns += 1;
        if *turns > BRACKET_TURNS {
            break;
        }
        point.push(value);
        each_turn(loops, point, turns, visit)?;
        point.pop();
    }
    Ok(())
}
