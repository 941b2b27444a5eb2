//! Checks that each declared invariant is conserved, at pseudo-random states and parameters.
//!
//! The rate of a true invariant is rounding error. To learn how large that can be, the rate is found
//! again with every operation disturbed by a thousand times its rounding: an invariant is refuted if
//! its rate is larger than all that this changes.

mod evaluate;
mod flow;
mod sample;

use crate::calculus::Statements;
use crate::error::{Result, fail};
use crate::graph::Id;
use crate::limits;
use crate::model::{Effect, Fact, Model};
use evaluate::Evaluator;
use flow::Flow;

/// The points at which a small system is checked, so that each of its pieces is likely to be met.
const POINTS: usize = 48;
/// The most points that are drawn in search of those inside the domain.
const ATTEMPTS: u64 = 600;
/// The most points for which no sizes and tables are found that fit the formula.
const MISFITS: usize = 30;
/// Past this many operations no more points are drawn, once one has served.
const ENOUGH_WORK: usize = 1_000_000;
/// The relative size of a disturbance.
const NOISE: f64 = 1000.0 * f64::EPSILON;
/// How many disturbed runs a rate must exceed.
const DISTURBED_RUNS: usize = 4;

/// Fails at the first invariant that the motion under `energy` and `statements` does not conserve.
pub fn check(model: &mut Model, energy: Id, statements: &Statements) -> Result<()> {
    let Some(flow) = Flow::new(model, energy, statements) else { return Ok(()) };
    let declared = |fact: &&Fact| matches!(fact.effect, Effect::Invariant(..));
    let facts: Vec<_> = model.facts.list.iter().filter(declared).collect();
    let mut evaluator = Evaluator::new(model);
    let mut checked = vec![0; facts.len()];
    let mut misfits = 0;
    for attempt in 0..ATTEMPTS {
        if evaluator.draw(attempt).is_none() {
            misfits += 1;
        } else if let Some(verdicts) = judge(&flow, &mut evaluator) {
            for ((fact, count), verdict) in facts.iter().zip(&mut checked).zip(verdicts) {
                if verdict == Some(false) {
                    let message = "this is not conserved: it changes along the motion at some states and values of the parameters; check its signs and the symmetry of H, and mind that forces and sources count";
                    return fail(fact.extent, message);
                }
                *count += usize::from(verdict.is_some());
            }
        }
        let least = checked.iter().copied().min().unwrap_or(POINTS);
        if least >= POINTS || least > 0 && evaluator.work > ENOUGH_WORK {
            return Ok(());
        }
        if evaluator.is_exhausted() || misfits > MISFITS {
            break;
        }
    }
    let Some(unchecked) = checked.iter().position(|&count| count == 0) else { return Ok(()) };
    let reason = if evaluator.is_exhausted() {
        let limit = limits::INVARIANT_CHECK;
        format!(
            "that takes more than the limit of {limit} operations; with a size given at run time, a small instance is checked"
        )
    } else {
        "no state was found at which it and the motion are defined and the constraints are independent and hold".into()
    };
    fail(facts[unchecked].extent, format!("cannot check that this is conserved: {reason}"))
}

/// For each statement, whether it holds at the evaluator's point, if it is defined there.
fn judge(flow: &Flow, evaluator: &mut Evaluator) -> Option<Vec<Option<bool>>> {
    flow.meet_constraints(evaluator)?;
    let rates = flow.rates(evaluator)?;
    // The smallest normal numbers have lost their relative accuracy.
    let mut slack: Vec<_> = rates.iter().map(|rate| NOISE * rate.magnitude + 1e-280).collect();
    for _ in 0..DISTURBED_RUNS {
        if !rates.iter().zip(&slack).any(|(rate, &slack)| rate.value.abs() > slack) {
            break;
        }
        evaluator.noise = NOISE;
        let disturbed = flow.rates(evaluator);
        evaluator.noise = 0.0;
        for ((slack, rate), disturbed) in slack.iter_mut().zip(&rates).zip(disturbed?) {
            *slack += (disturbed.value - rate.value).abs();
        }
    }
    let mut verdicts = vec![None; flow.invariants.len()];
    for (rate, slack) in
        rates.iter().zip(slack).filter(|(rate, slack)| (rate.value + slack).is_finite())
    {
        *verdicts[rate.statement].get_or_insert(true) &= rate.value.abs() <= slack;
    }
    Some(verdicts)
}
