//! The kernels of statements, against equations of motion that the reference differentiates.

use std::collections::HashMap;

use super::super::reference::{Jet, evaluate};
use super::super::{Subject, compile};
use crate::emit::Source;

impl Subject {
    /// The jet of `expression` along two directions, each of the state and then time. It may read
    /// the direction of the kernels as `e`.
    fn jet(&self, expression: &str, a: &[f64], b: &[f64]) -> Jet {
        let fixed = |values: &[f64]| values.iter().map(|&x| [x, 0.0, 0.0, 0.0]).collect();
        let symbols = &self.system.symbols;
        let fields = symbols.parameters.0.iter().map(|field| &field.name.text);
        let mut inputs: HashMap<String, Vec<Jet>> =
            fields.map(|name| (name.clone(), fixed(&self.machine.memory[name]))).collect();
        let slope = |direction: &[f64], k: usize| direction.get(k).copied().unwrap_or(0.0);
        let values = self.point.y.iter().chain([&self.point.t]).enumerate();
        let mut jets = values.map(|(k, &y)| [y, slope(a, k), slope(b, k), 0.0]);
        for variable in &symbols.state.0 {
            let size = variable.size().offset as usize;
            inputs.insert(variable.name.text.clone(), jets.by_ref().take(size).collect());
        }
        inputs.extend([("t".into(), jets.collect()), ("e".into(), fixed(&self.point.v))]);
        evaluate(&format!("H = {expression}"), &inputs)
    }

    fn value(&self, expression: &str) -> f64 {
        self.jet(expression, &[], &[])[0]
    }

    fn rate(&mut self) -> (f64, Vec<f64>) {
        self.run(|system| system.kernels.rate.as_ref().unwrap(), Source::Table)
    }
}

fn unit(k: usize) -> Vec<f64> {
    (0..=k).map(|place| f64::from(u8::from(place == k))).collect()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, text: &str) {
    assert!(
        (found - expected).abs() < 1e-11 * (1.0 + expected.abs()),
        "{found} ≠ {expected}: {text}"
    );
}

#[test]
fn forces_sources_and_brackets_give_their_rates_and_power() {
    for (text, rates, power) in [
        (
            "H(q; p; t) = p^2/2 + q^4/4; force(q) = u*cos(t); force(q) = -c*rate(q);",
            &["e[1]", "-e[0] + u*cos(t) - c*e[1]"][..],
            "(u*cos(t) - c*e[1])*e[1]",
        ),
        (
            "H(m[3]) = dot(m, m); for i in 0..3 { bracket(m[i], m[(i + 1) % 3]) = -m[(i + 2) % 3]; }",
            &["m[1]*e[2] - m[2]*e[1]", "m[2]*e[0] - m[0]*e[2]", "m[0]*e[1] - m[1]*e[0]"],
            "0",
        ),
        (
            "H(x, y; p[2]) = dot(p, p); bracket(p[0], p[1]) = b*x",
            &["e[2]", "e[3]", "b*x*e[3] - e[0]", "-b*x*e[2] - e[1]"],
            "0",
        ),
        (
            "H(a, b; t) = a^2 + b^2; bracket(a, b) = 1; source(b) = sin(t) - r*effort(b);",
            &["e[1]", "sin(t) - r*e[1] - e[0]"],
            "(sin(t) - r*e[1])*e[1]",
        ),
        ("H(a; ; t) = a^2; source(a) = t", &["t"], "t*e[0]"),
        (
            "H(x[2]; u, v) = u^2 + v^2; force(x) = -rate(dot(x, x))*x;",
            &[
                "e[2]",
                "e[3]",
                "-e[0] - 2*(x[0]*e[2] + x[1]*e[3])*x[0]",
                "-e[1] - 2*(x[0]*e[2] + x[1]*e[3])*x[1]",
            ],
            "-2*(x[0]*e[2] + x[1]*e[3])^2",
        ),
    ] {
        let mut subject = Subject::new(text, 2);
        let (found, out) = subject.rate();
        assert_close(found, subject.value(power), text);
        assert_eq!(out.len(), rates.len());
        out.iter().zip(rates).for_each(|(&out, rate)| assert_close(out, subject.value(rate), text));
        assert!(!subject.system.structure.constant_mass);
    }
}

#[test]
fn statements_in_loops_reach_each_component() {
    let text = "H(q[9]; p[9]) = dot(p, p); force(q) = -c*rate(q);
        for i in 1..9 { force(q[i]) = i*rate(q[i - 1]); for j in 0..i { bracket(p[i], p[j]) = q[j]; } }";
    let mut subject = Subject::new(text, 0);
    let (power, out) = subject.rate();
    assert_close(power, subject.value("sum(i in 0..9, (i*e[8 + i] - c*e[9 + i])*e[9 + i])"), text);
    for i in 0..9 {
        let rate = format!(
            "-e[{i}] - c*e[9 + {i}] + {i}*e[8 + {i}] + sum(j in 0..{i}, q[j]*e[9 + j]) - q[{i}]*sum(j in {i} + 1..9, e[9 + j])"
        );
        assert_close(out[i], subject.point.v[9 + i], text);
        assert_close(out[9 + i], subject.value(&rate), text);
    }
}

#[test]
fn a_lagrangian_gives_its_energy_and_the_equations_of_lagrange() {
    for (variables, lagrangian, driven) in [
        ("x; v", "(1 + 4*x^2)*v^2/2 - x^2", false),
        ("a, b; u, v", "u^2 + v^2/2 + u*v*cos(a - b) + 2*cos(a) + cos(b)", false),
        ("x, y; u, v; t", "((u - k*y)^2 + (v + k*x*y)^2)/2 - x*sin(t)", false),
        ("x, y; u, v; t", "(2 + sin(t*x))*(u + v*y)^2 + v^2 + t^2*x*v - y^4", true),
        (
            "q[6]; v[6]; t",
            "sum(i in 0..6, (1 + q[(i + 1) % 6]^2)*v[i]^2 + t*v[i]) + sum(i in 0..6, q[i]*v[i])^2",
            true,
        ),
        ("x; v", "if x > 0 { (1 + x^2)*v^2 } else { v^2 + x*v }", false),
    ] {
        let mut subject = Subject::new(&format!("#[lagrangian] L({variables}) = {lagrangian}"), 4);
        assert_eq!(subject.system.statements.mechanics.driven, driven);
        let (results, y) = (subject.results(), subject.point.y.clone());
        let (n, velocities) = (y.len() / 2, &y[y.len() / 2..]);
        let along_velocities = [&vec![0.0; n], velocities].concat();
        let [value, action, _, push] = subject.jet(lagrangian, &along_velocities, &unit(2 * n));
        assert_close(results.energy, action - value, lagrangian);

        subject.move_to(y.clone(), [&results.gradients[0][..n], velocities].concat());
        let (power, out) = subject.rate();
        assert_close(power, -push, lagrangian);
        // M v′ = ∂L/∂q − (the rate of ∂L/∂v at fixed v)
        let drift = [velocities, &vec![0.0; n], &[1.0]].concat();
        for k in 0..n {
            let expected = subject.jet(lagrangian, &unit(k), &[])[1]
                - subject.jet(lagrangian, &unit(n + k), &drift)[3];
            assert_close(out[n + k], expected, lagrangian);
        }
    }
}

#[test]
fn a_constraint_has_its_rate_for_any_kinetic_energy() {
    let kinetic = [
        "sum(i in 0..6, sum(k in 0..2, p[2*i + k]^2)/m[i])",
        "sum(i in 0..12, p[i]^2/m[i])",
        "p[0]^2 + sum(i in 1..12, (p[i] - q[i]*p[i - 1])^2)",
        "sum(i in 0..12, (p[i] + p[(5*i + 1) % 12])^2 + p[11 - i]^4)",
        "sum(i in 0..2, sum(j in 0..6, m[i]*p[6*i + j]^2)) + sum(i in 0..12, q[i]*p[i])^2",
        "sum(i in 0..12, p[i]^2 + sum(j in 0..i, q[j]*p[i]*p[j]))",
    ];
    let statements = "constraint dot(q, q) = 2;
        for i in 1..6 { constraint q[2*i]*q[2*i - 1] = i; constraint q[i]^2 = q[11 - i]; }
        for i in 0..5 { for j in 0..i { constraint q[i] = q[j + 6]^2; } }";
    let mut constraints = vec!["sum(k in 0..12, q[k]^2) - 2".to_owned()];
    for i in 1..6 {
        constraints
            .extend([format!("q[2*{i}]*q[2*{i} - 1] - {i}"), format!("q[{i}]^2 - q[11 - {i}]")]);
    }
    constraints.extend((0..5).flat_map(|i| (0..i).map(move |j| format!("q[{i}] - q[{j} + 6]^2"))));
    for energy in kinetic {
        let mut subject = Subject::new(&format!("H(q[12]; p[12]) = {energy}; {statements}"), 1);
        let count = &subject.system.statements.constraints.as_ref().unwrap().count;
        assert_eq!(count.constant(), Some(constraints.len() as i64));
        subject.run(|system| system.kernels.constraints.as_ref().unwrap(), Source::Table);
        let mut rows = vec![0.0; 2 * constraints.len()];
        subject.machine.rows.iter().for_each(|&(row, term)| rows[row] += term);
        let velocity: Vec<_> = (12..24).map(|k| subject.jet(energy, &unit(k), &[])[1]).collect();
        for (found, constraint) in rows.chunks(2).zip(&constraints) {
            let [value, rate, ..] = subject.jet(constraint, &velocity, &[]);
            assert_close(found[0], value, constraint);
            assert_close(found[1], rate, &format!("{constraint} with {energy}"));
        }
    }
}

#[test]
fn a_chain_of_rods_costs_in_proportion_to_its_length() {
    let rods = "sum(i in 0..N, dot(p[i], p[i])/(2*m[i]) + x[i][1]);
        constraint dot(x[0], x[0]) = 1; for i in 1..N { constraint norm(x[i] - x[i - 1])^2 = 1; }";
    let cost = |header: &str| {
        let system = compile(&format!("{header} H(x[N][2]; p[N][2]) = {rods}")).unwrap();
        system.kernels.constraints.unwrap().cost
    };
    assert!(cost("const N = 1000;") < 11 * cost("const N = 100;"));
    let stored = "struct S { m: Vec<f64> } let N = m.len();";
    let system = compile(&format!("{stored} H(x[N][2]; p[N][2]) = {rods}")).unwrap();
    let roots = system.statements.constraints.unwrap().block.roots();
    let nodes = system.graph.reachable(&roots, |_| true);
    assert!(!nodes.iter().any(|&id| matches!(system.graph[id], crate::graph::Node::Sum(..))));
}

#[test]
fn loops_of_uneven_length_count_their_constraints() {
    let text = "H(q[9]; p[9]) = dot(p, p);
        for i in 0..7 { for j in 0..i { for k in 0..j { constraint q[i]*q[j] = q[k]; } } }";
    let count = compile(text).unwrap().statements.constraints.unwrap().count;
    assert_eq!(count.constant(), Some(35));
}

#[test]
fn the_guarantee_covers_constraints_and_invariants_but_not_forces() {
    let degrees =
        |text| compile(text).map(|system| (system.guarantee.degree, system.guarantee.exact_degree));
    assert_eq!(degrees("H(q; p; t) = p^2; force(q) = cos(t)/q"), Ok((Some(2), Some(2))));
    assert_eq!(
        degrees("H(x, y; u, v) = u^2 + v^2; constraint x^4 + y^4 = 1"),
        Ok((Some(2), Some(4)))
    );
    assert_eq!(degrees("H(x, y; u, v) = u^2 + v^2; invariant u^3"), Ok((Some(2), Some(3))));
    assert_eq!(
        degrees("#[lagrangian] L(x, y; u, v) = u^2 + v^2 + sin(y)*u"),
        Ok((Some(2), Some(2)))
    );
}
