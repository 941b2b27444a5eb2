//! Counts of the operations that emitted kernels perform: performance tests with no clock.

use super::{Source, Subject, compile};
use crate::schedule::{Place, Statement};

const CHAIN: &str = "const N = 32; let v(d) = d^2/2 + beta*d^4/4;
    H(q[N]; p[N]) = sum(i in 0..N, p[i]^2/(2*m[i]) + v(q[(i + 1) % N] - q[i]))";

const BODIES: &str = "const N = 10; let r(i, j) = sqrt(sum(k in 0..3, (q[3*i + k] - q[3*j + k])^2));
    H(q[3*N]; p[3*N]) = sum(i in 0..3*N, p[i]^2/(2*m[i/3])) - sum(i in 0..N, sum(j in 0..i, G*m[i]*m[j]/r(i, j)))";

/// How often one gradient applies each of `operations`.
fn gradient_counts<const K: usize>(text: &str, operations: [&str; K]) -> [usize; K] {
    let mut subject = Subject::new(text, 0);
    subject.check();
    subject.run(|system| &system.kernels.gradient, Source::Table);
    operations.map(|operation| subject.machine.counts.get(operation).copied().unwrap_or(0))
}

#[test]
fn halves_cancel_and_products_fuse() {
    let henon_heiles = "H(x, y; px, py) = (px^2 + py^2 + x^2 + y^2)/2 + lambda*(x^2*y - y^3/3)";
    assert_eq!(gradient_counts(henon_heiles, ["*", "mul_add", "+", "-"]), [2, 3, 0, 0]);
    assert_eq!(gradient_counts("H(q; p) = p^2/(2*m) + m*w^2*q^2/2", ["*", "/"]), [2, 0]);
    assert_eq!(gradient_counts("H(a, b; u, v) = (a - b)^2/2 + (b - a)^4/4", ["-", "neg"]), [1, 1]);
}

#[test]
fn gravity_takes_one_root_and_one_division_for_each_pair() {
    let kepler = "H(x, y; px, py) = (px^2 + py^2)/2 - 1/sqrt(x^2 + y^2)";
    assert_eq!(gradient_counts(kepler, ["sqrt", "/", "powf", "*", "neg"]), [1, 1, 0, 6, 0]);
    assert_eq!(gradient_counts(BODIES, ["sqrt", "/", "powf", "neg"]), [45, 45, 0, 0]);
    let lennard_jones = "let s = x^2 + y^2; H(x, y; px, py) = 4*(1/s^6 - 1/s^3) + x/s";
    assert_eq!(gradient_counts(lennard_jones, ["sqrt", "/"]), [0, 1]);
}

#[test]
fn each_bond_is_evaluated_once() {
    assert_eq!(gradient_counts(CHAIN, ["mul_add", "/", "neg"]), [32, 0, 0]);
    let toda = "H(q[20]; p[20]) = sum(i in 0..20, exp(q[i] - q[(i + 1) % 20]))";
    assert_eq!(gradient_counts(toda, ["exp"]), [20]);
}

/// The writes to the output that one call performs, as `[overwrites, additions]`.
fn writes(statements: &[Statement]) -> [usize; 2] {
    let counts = statements.iter().map(|statement| match statement {
        Statement::Write { place: Place::Output { overwrite, .. }, .. } => {
            [(*overwrite).into(), (!overwrite).into()]
        }
        Statement::Loop(range, body) => writes(body).map(|count| count * range.typical_length()),
        _ => [0, 0],
    });
    counts.fold([0, 0], |a, b| [a[0] + b[0], a[1] + b[1]])
}

#[test]
fn lattices_store_each_site_once_and_zero_no_more_than_an_edge() {
    let potential =
        |text| writes(&compile(text).unwrap().kernels.potential_gradient.unwrap().statements);
    assert_eq!(potential(CHAIN), [32, 2]);
    let field = "const L = 64; let f(i, j) = q[i % L*L + j % L];
        H(q[L*L]; p[L*L]) = sum(i in 0..L, sum(j in 0..L, (f(i + 1, j) - f(i, j))^2 + (f(i, j + 1) - f(i, j))^2))";
    let [overwrites, additions] = potential(field);
    assert!(overwrites == 64 * 64 && additions < 68 * 64, "{overwrites}, {additions}");
}

#[test]
fn a_function_of_a_sum_costs_time_linear_in_its_terms() {
    let costs = |size: usize| {
        let text = format!("H(q[{size}]; p[{size}]) = sum(i in 0..{size}, q[i]^2)^2");
        let kernels = compile(&text).unwrap().kernels;
        [kernels.gradient.cost, kernels.hessian_vector.cost]
    };
    for (small, large) in costs(100).into_iter().zip(costs(1000)) {
        assert!(small < 1200 && large <= 10 * small, "{small}, {large}");
    }
}

#[test]
fn code_does_not_grow_with_the_number_of_sites() {
    let tokens = |size: &str| {
        let expansion =
            crate::expand(format!("[core] {}", CHAIN.replace("32", size)).parse().unwrap());
        expansion.unwrap().to_string().split_whitespace().count()
    };
    assert_eq!(tokens("100"), tokens("3200"));
}

#[test]
fn structure_is_found() {
    for (text, expected) in [
        (CHAIN, [true, true]),
        (BODIES, [true, true]),
        ("H(q; p; t) = (p - a)^2/m + q*cos(t)", [true, true]),
        ("H(q; p) = p^4 + q^2", [true, false]),
        ("H(x, y; u, v) = u*v + x*y", [true, false]),
        ("H(q[9]; p[9]) = sum(i in 0..9, p[i])^2", [true, false]),
        ("H(q; p; t) = p^2*t", [false, false]),
        ("H(q; p) = p^2*q", [false, false]),
    ] {
        let structure = compile(&format!("#[approximate] {text}")).unwrap().structure;
        assert_eq!([structure.separable, structure.constant_mass], expected, "{text}");
    }
}

#[test]
fn the_documentation_shows_the_derivatives() {
    let expansion =
        crate::expand("[core] struct S; H(q; p) = p^2/2 + q^2/2 - q^3/6;".parse().unwrap());
    let expansion = expansion.unwrap().to_string();
    for line in ["| Degree | 3 |", "| Lobatto nodes | 4 |", "∂H/∂q = q - 1/2*q^2", "∂H/∂p = p"]
    {
        assert!(expansion.contains(line), "{line} is not in {expansion}");
    }
}
