//! Holds the results of all kernels at one point against the reference interpreter.
//!
//! The workspace's `tests/formula` includes this file too.

use std::collections::HashMap;

use super::reference::{Jet, evaluate};

/// Random inputs for the kernels.
pub struct Point {
    pub t: f64,
    pub y: Vec<f64>,
    pub v: Vec<f64>,
    /// Errors are measured along this direction, which no error can be orthogonal to.
    probe: Vec<f64>,
}

/// What the kernels gave.
pub struct Results {
    pub energy: f64,
    pub time_derivative: f64,
    pub gradients: Vec<Vec<f64>>,
    pub hessian_vector: Vec<f64>,
    /// Row, column and term.
    pub hessian: Vec<(usize, usize, f64)>,
}

impl Point {
    /// A point for a state of `size` components.
    pub fn random(size: usize, rng: &mut fastrand::Rng) -> Self {
        let mut vector = |size| (0..size).map(|_| 2.0 * rng.f64() - 1.0).collect::<Vec<_>>();
        Self { t: vector(1)[0], y: vector(size), v: vector(size), probe: vector(size) }
    }

    /// Panics unless `results` are those of the formula `text`, whose time, if any, is `t`.
    pub fn check(
        &self,
        text: &str,
        variables: &[(&str, usize)],
        parameters: &[(&str, &[f64])],
        results: &Results,
    ) {
        let reference = |time_rate: f64, state_rate: f64| {
            let fixed = |values: &[f64]| values.iter().map(|&x| [x, 0.0, 0.0, 0.0]).collect();
            let mut inputs: HashMap<String, Vec<Jet>> =
                parameters.iter().map(|&(name, values)| (name.into(), fixed(values))).collect();
            let mut state =
                (0..self.y.len()).map(|k| [self.y[k], state_rate * self.probe[k], self.v[k], 0.0]);
            for &(name, size) in variables {
                inputs.insert(name.into(), state.by_ref().take(size).collect());
            }
            inputs.insert("t".into(), vec![[self.t, time_rate, 0.0, 0.0]]);
            evaluate(text, &inputs)
        };
        let [energy, slope, _, curvature] = reference(0.0, 1.0);
        let agree = |what: &str, expected: f64, terms: Vec<f64>| {
            let (found, scale) =
                (terms.iter().sum::<f64>(), terms.iter().map(|term| term.abs()).sum::<f64>());
            let tolerance = 1e-10 * (1.0 + scale + energy.abs());
            assert!(
                (found - expected).abs() < tolerance,
                "{what} is {found}, not {expected}, for {text}"
            );
        };
        let probed = |vector: &[f64]| vector.iter().zip(&self.probe).map(|(a, b)| a * b).collect();
        agree("H", energy, vec![results.energy]);
        agree("∂H/∂t", reference(1.0, 0.0)[1], vec![results.time_derivative]);
        results.gradients.iter().for_each(|gradient| agree("∇H", slope, probed(gradient)));
        agree("∇²H v", curvature, probed(&results.hessian_vector));
        agree(
            "∇²H",
            curvature,
            results.hessian.iter().map(|&(i, j, term)| self.probe[i] * term * self.v[j]).collect(),
        );
    }
}
