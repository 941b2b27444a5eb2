//! The motion at one point, and the rates of the invariants along it.

use std::collections::BTreeMap;

use super::evaluate::{Evaluator, Plan};
use crate::calculus::{self, Block, Statements, Target};
use crate::graph::Id;
use crate::mechanics::add_within;
use crate::model::{Effect, Model};

/// The most Gauss-Newton steps towards the constraints.
const PROJECTION_STEPS: usize = 60;

/// All that is needed to find the motion.
pub struct Flow {
    energy: Plan,
    gradient: Plan,
    rate: Plan,
    /// The Hessian's rows of velocities, for a Lagrangian.
    mass: Option<Plan>,
    constraints: Option<Plan>,
    /// One for each statement.
    pub invariants: Vec<Plan>,
}

/// The rate of one invariant.
pub struct Rate {
    pub statement: usize,
    pub value: f64,
    /// The sum of the magnitudes of its terms.
    pub magnitude: f64,
}

/// A function's value, and terms of its gradient as `(column, slope)`.
#[derive(Default)]
struct Row {
    value: f64,
    slopes: Vec<(usize, f64)>,
}

impl Row {
    fn times(&self, vector: &[f64]) -> f64 {
        self.slopes.iter().map(|&(column, slope)| slope * vector[column]).sum()
    }

    /// Adds `factor` times the gradient to `vector`, `shift` places on.
    fn add_to(&self, vector: &mut [f64], factor: f64, shift: usize) {
        self.slopes.iter().for_each(|&(column, slope)| vector[column + shift] += factor * slope);
    }
}

impl Flow {
    /// The flow under `energy` and `statements`, unless there is no invariant to check.
    pub fn new(model: &mut Model, energy: Id, statements: &Statements) -> Option<Self> {
        let rate = statements.invariants.as_ref().and(statements.rate.as_ref())?;
        let graph = &mut model.graph;
        let gradient = calculus::gradient(graph, energy).filter(|target| *target != Target::Result);
        let mass = statements.mechanics.lagrangian.then(|| {
            let momenta = gradient.filter(Target::is_momentum).retarget(&|target| match target {
                Target::Component(velocity) => vec![Target::Row(velocity.index.clone())],
                _ => Vec::new(),
            });
            calculus::with_slopes(graph, &momenta, 0)
        });
        let constraints = statements.constraints.as_ref();
        let constraints = constraints.map(|rows| calculus::with_slopes(graph, &rows.block, 0));
        let mut invariants = Vec::new();
        for fact in &model.facts.list {
            if let Effect::Invariant(row, invariant) = &fact.effect {
                let mut block = Block::default();
                add_within(
                    graph,
                    &mut block,
                    &fact.loops,
                    [(Target::Row(row.clone()), invariant.value)],
                );
                invariants.push(calculus::with_slopes(graph, &block, 0));
            }
        }
        let plan = |block: &Block| Plan::new(model, block, 0);
        Some(Self {
            energy: plan(&Block::single(Target::Result, energy)),
            gradient: plan(&gradient),
            rate: plan(&rate.filter(|target| *target != Target::Result)),
            mass: mass.as_ref().map(plan),
            constraints: constraints.as_ref().map(plan),
            invariants: invariants.iter().map(plan).collect(),
        })
    }

    /// Moves the state onto the constraints and their rates, by the shortest steps that would do.
    pub fn meet_constraints(&self, at: &mut Evaluator) -> Option<()> {
        let Some(constraints) = &self.constraints else { return Some(()) };
        let mut settled = false;
        for _ in 0..PROJECTION_STEPS {
            let rows: Vec<_> = rows(at, constraints)?.into_values().collect();
            let rows: Vec<_> = rows.iter().collect();
            let step = correction(at, &rows, &rows, 0, rows.iter().map(|row| row.value).collect())?;
            at.sample.state.iter_mut().zip(&step).for_each(|(component, step)| *component -= step);
            // Convergence is quadratic, so one more step leaves only rounding.
            if settled {
                return Some(());
            }
            let largest = |vector: &[f64]| vector.iter().fold(0.0, |most, x| x.abs().max(most));
            settled = largest(&step) <= 1e-11 * largest(&at.sample.state);
        }
        None
    }

    /// The rate of each invariant, if the motion is defined at the evaluator's point.
    pub fn rates(&self, at: &mut Evaluator) -> Option<Vec<Rate>> {
        let motion = self.motion(at).filter(|rates| rates.iter().all(|rate| rate.is_finite()))?;
        let mut rates = Vec::new();
        for (statement, plan) in self.invariants.iter().enumerate() {
            for row in rows(at, plan)?.values() {
                let terms =
                    row.slopes.iter().map(|&(column, slope)| (slope * motion[column]).abs());
                let value = if row.value.is_finite() { row.times(&motion) } else { f64::NAN };
                rates.push(Rate { statement, value, magnitude: terms.sum() });
            }
        }
        Some(rates)
    }

    fn motion(&self, at: &mut Evaluator) -> Option<Vec<f64>> {
        let half = at.sample.state.len() / 2;
        vector(at, &self.energy).filter(|energy| energy[0].is_finite())?;
        at.direction = vector(at, &self.gradient)?;
        if self.mass.is_some() {
            at.direction[half..].copy_from_slice(&at.sample.state[half..]);
        }
        let mut motion = vector(at, &self.rate)?;
        if let Some(mass) = &self.mass {
            let mut matrix = square(at, half)?;
            at.run(mass, &mut |row, column, term| {
                if let Some(column) = column.and_then(|column| column.checked_sub(half)) {
                    matrix[row - half][column] += term;
                }
            })?;
            solve(at, matrix, &mut motion[half..])?;
        }
        // Forces along the gradients of the constraints keep their rates from changing.
        if let Some(constraints) = &self.constraints {
            let rows = rows(at, constraints)?;
            let [normals, rates] =
                [0, 1].map(|odd| rows.values().skip(odd).step_by(2).collect::<Vec<_>>());
            let changes = rates.iter().map(|rate| rate.times(&motion)).collect();
            let forces = correction(at, &rates, &normals, half, changes)?;
            motion.iter_mut().zip(forces).for_each(|(rate, force)| *rate -= force);
        }
        Some(motion)
    }
}

fn vector(at: &mut Evaluator, plan: &Plan) -> Option<Vec<f64>> {
    let mut vector = vec![0.0; at.sample.state.len()];
    at.run(plan, &mut |row, _, term| vector[row] += term)?;
    Some(vector)
}

fn rows(at: &mut Evaluator, plan: &Plan) -> Option<BTreeMap<usize, Row>> {
    let mut rows = BTreeMap::<_, Row>::new();
    at.run(plan, &mut |row, column, term| match (rows.entry(row).or_default(), column) {
        (row, Some(column)) => row.slopes.push((column, term)),
        (row, None) => row.value += term,
    })?;
    Some(rows)
}

/// The combination of the gradients of `along`, moved `shift` places on, with which the gradients of
/// `rows` have the products `wanted`.
fn correction(
    at: &mut Evaluator,
    rows: &[&Row],
    along: &[&Row],
    shift: usize,
    mut wanted: Vec<f64>,
) -> Option<Vec<f64>> {
    let size = at.sample.state.len();
    let mut matrix = square(at, rows.len())?;
    let mut readers = vec![Vec::new(); size];
    for (number, row) in rows.iter().enumerate() {
        row.slopes.iter().for_each(|&(column, slope)| readers[column].push((number, slope)));
    }
    for (number, direction) in along.iter().enumerate() {
        for &(column, slope) in &direction.slopes {
            at.work += readers[column + shift].len();
            for &(row, factor) in &readers[column + shift] {
                matrix[row][number] += factor * slope;
            }
        }
    }
    solve(at, matrix, &mut wanted)?;
    let mut total = vec![0.0; size];
    along.iter().zip(wanted).for_each(|(row, factor)| row.add_to(&mut total, factor, shift));
    Some(total)
}

/// A matrix of zeros, if there is work to spare for it.
fn square(at: &mut Evaluator, size: usize) -> Option<Vec<Vec<f64>>> {
    at.work += size * size / 4;
    (!at.is_exhausted()).then(|| vec![vec![0.0; size]; size])
}

/// Gaussian elimination with partial pivoting, in place of `right`. Zeros cost no work.
fn solve(at: &mut Evaluator, mut matrix: Vec<Vec<f64>>, right: &mut [f64]) -> Option<()> {
    let size = right.len();
    for k in 0..size {
        let pivot = (k..size).max_by(|&a, &b| matrix[a][k].abs().total_cmp(&matrix[b][k].abs()))?;
        matrix.swap(k, pivot);
        right.swap(k, pivot);
        let (done, below) = matrix.split_at_mut(k + 1);
        for (place, row) in below.iter_mut().enumerate().filter(|(_, row)| row[k] != 0.0) {
            let factor = row[k] / done[k][k];
            row[k..]
                .iter_mut()
                .zip(&done[k][k..])
                .for_each(|(entry, above)| *entry -= factor * above);
            right[k + 1 + place] -= factor * right[k];
            at.work += (size - k) / 4;
        }
        if at.is_exhausted() {
            return None;
        }
    }
    for k in (0..size).rev() {
        let known: f64 = matrix[k][k + 1..].iter().zip(&right[k + 1..]).map(|(a, x)| a * x).sum();
        right[k] = (right[k] - known) / matrix[k][k];
    }
    right.iter().all(|x| x.is_finite()).then_some(())
}
