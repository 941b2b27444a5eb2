//! The message for each mistake with vectors, pieces, statements, rules and sizes.

use super::super::compile;
use super::super::refusals::assert_refused;

#[test]
fn mistakes_in_expressions() {
    for (energy, expected) in [
        ("dot(x[0], [1, 2])", "these vectors have 3 and 2 components"),
        ("norm(x[0] + 1)", "mixes a vector with a number"),
        ("x[0]*x[1]", "with `dot` or `cross`"),
        ("1/x[0]", "cannot divide by a vector"),
        ("x[0]^2", "this is a vector"),
        ("sin(x[0])", "this is a vector"),
        ("dot(x, x)", "`x` has two levels"),
        ("norm(x[0][0])", "expected a vector"),
        ("x[0][3]", "index 3 is out of range: `x[0]` has length 3"),
        ("x[5][0]", "index 5 is out of range: `x` has length 5"),
        ("[1, 2][2]", "index 2 is out of range"),
        ("cross([1], [2])", "3 components, or of 2"),
        ("norm([])", "needs a component"),
        ("norm(g)*g[0]", "cannot see the length of the captured `g`"),
        ("g[0][1]", "only a field or a variable can have two levels"),
        ("if k > 0 { 1 }", "add `else { 0 }`"),
        ("if k { 1 } else { 0 }", "expected a comparison"),
        ("if 0 < k < 1 { 1 } else { 0 }", "join two comparisons"),
        ("if x[0][0] == 1 { 1 } else { 0 }", "equal only for an instant"),
        ("norm(if k > 0 { x[0] } else { 1 })", "mixes a vector with a number"),
        ("max(0, x[0][0])", "changes its form with a variable"),
        ("clamp(k, 2, 1)", "lower bound"),
        (
            "sum(i in 0..5, if i > 0 { x[i + 1][0] } else { 0 })",
            "index 5 is out of range when i = 4",
        ),
        ("spline(a, b, x[0][0])", "are fields of the struct"),
        ("rate(x[0][0])", "only a `force` or a `source`"),
    ] {
        assert_refused(&format!("H(x[5][3]; p[5][3]) = {energy}"), expected);
    }
}

#[test]
fn mistakes_in_statements() {
    for (statements, expected) in [
        ("let a = 1;", "definitions go before H"),
        ("force(x) = 1 force(y) = 1", "expected an operator or `;`"),
        ("force(x, y) = 1", "the form `force(q) = …;`"),
        ("force(u) = 1", "a force acts on a coordinate"),
        ("force(2*x) = 1", "expected a variable of the state"),
        ("force([x, y]) = 1", "mixes a vector with a number"),
        ("force(x) = rate(u)", "`rate` takes a coordinate"),
        ("source(x) = 1; force(y) = rate(x)", "adds to the rate of `x`"),
        ("bracket(u, u) = 1", "with itself"),
        ("bracket(u, v) = 1; bracket(v, u) = -1", "in the other order too"),
        ("bracket(u, v) = effort(x)", "only a `force` or a `source`"),
        ("constraint x == 1", "a constraint is an equation"),
        ("constraint x = t", "cannot depend on time"),
        ("constraint x*u = 1", "cannot depend on momenta"),
        ("constraint k = 1", "depends on no coordinate"),
        ("constraint sin(x) = y", "a constraint is kept exactly only if it is a polynomial"),
        ("constraint x = y; source(x) = 1", "only on momenta"),
        ("constraint x = y; bracket(x, y) = 1", "only on momenta"),
        ("invariant x - 2*u*t", "cannot depend on time"),
        ("invariant exp(u)", "an invariant is kept exactly only if it is a polynomial"),
        ("for i in 0..3 force(x) = 1", "`for i in 0..N { statements }`"),
    ] {
        assert_refused(&format!("H(x, y; u, v; t) = u^2 + v^2; {statements}"), expected);
    }
}

#[test]
fn mistakes_in_whole_systems() {
    for (text, expected) in [
        ("H(q; p; t) = t*p^2; constraint q = 1", "keep time out of the kinetic energy"),
        ("H(x, y; u, v) = u^2; constraint y = 1", "no kinetic energy"),
        ("H(a, b) = a*b; bracket(a, b) = 1; constraint a = 1", "needs coordinates and momenta"),
        ("H(a) = a^2; force(a) = 1", "write `source`"),
        ("H(q[10]; a[5], b[5]) = 1; force(q) = 0*q", "lie in several arrays"),
        ("#[lagrangian] L(q; v) = v^4", "degree 2 in the velocities"),
        ("#[lagrangian] L(q; v) = sqrt(1 - v^2)", "degree 2 in the velocities"),
        ("#[lagrangian] L(q; v) = q*v", "no mass"),
        ("#[lagrangian] L(q, v) = v^2", "and the velocities"),
        ("#[lagrangian] L(q; v) = v^2; constraint q = 1", "needs a Hamiltonian"),
        ("#[lagrangian] L(q; v) = v^2; source(v) = 1", "takes no `source`"),
        ("#[lagrangian] L(q; v) = v^2; bracket(q, v) = 1", "its own brackets"),
        ("#[lagrangian] L(q; v) = v^2; force(q) = effort(v)", "has no `effort`"),
        ("#[rule(radau)] H(q; p) = q", "`#[rule(gauss)]`"),
        ("#[rule(uniform)] H(q; p) = q^9", "17 uniform nodes are too ill-conditioned"),
        ("#[rule(uniform)] #[nodes(6)] H(q; p) = q^4", "at least 7 nodes"),
        ("struct S { a: [f64; 3], b: [f64; 4] } H(q; p) = spline(a, b, q)", "3 knots but 4 values"),
        ("struct S { a: Vec<Vec<f64>> } H(q; p) = q", "only the outer one can be a `Vec`"),
        ("struct S { n: f64 } H(q[n]; p[n]) = 1", "expected an integer"),
        ("struct S { n: usize } H(q[n]; p[n + 1]) = 1", "of the same size"),
        (
            "struct S { n: usize } H(q[n][3]; p[n][3]) = sum(i in 0..n, q[i][3])",
            "index 3 is out of range",
        ),
        ("struct S { n: usize } H(q[n]; p[n]) = norm(sum(i in 0..9, q))", "cannot be written out"),
        (
            "struct S { n: usize } H(q[n]; p[n]) = dot(p, p); for i in 0..n { for j in 0..i { constraint q[i] = q[j]; } }",
            "as many constraints",
        ),
    ] {
        assert_refused(text, expected);
    }
}

#[test]
fn each_rule_takes_the_fewest_nodes_that_are_exact() {
    let nodes = |attributes, degree| {
        compile(&format!("{attributes} H(q; p) = q^{degree}")).unwrap().guarantee.nodes
    };
    let rules = ["#[rule(lobatto)]", "#[rule(gauss)]", "#[rule(uniform)]"];
    assert_eq!(rules.map(|rule| nodes(rule, 6)), [7, 6, 11]);
    assert_eq!(nodes("#[rule(uniform)] #[approximate]", 20), 9);
}

#[test]
fn every_new_form_shows_in_the_fingerprint() {
    let texts = [
        "H(q; p) = p^2",
        "#[rule(uniform)] H(q; p) = p^2",
        "#[rule(gauss)] #[nodes(3)] H(q; p) = p^2",
        "#[lagrangian] H(q; p) = p^2",
        "H(q; p) = p^2; force(q) = 1",
        "H(q; p) = p^2; source(q) = 1",
        "H(q, p) = p^2; source(q) = 1",
        "H(q; p) = p^2; for i in 0..2 { force(q) = 1 }",
        "H(q; p) = if k < 1 { p^2 } else { 0 }",
        "H(q; p) = if k <= 1 { p^2 } else { 0 }",
        "H(q[2][3]; p[6]) = 1",
        "H(q[3][2]; p[6]) = 1",
        "struct S { n: usize } H(q[n]; p[n]) = 1",
        "struct S { n: usize } H(q[2*n]; p[2*n]) = 1",
    ];
    let prints = texts.map(|text| compile(text).unwrap().fingerprint);
    assert_eq!(std::collections::HashSet::from(prints).len(), texts.len());
}
