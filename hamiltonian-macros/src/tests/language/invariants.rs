//! True invariants are accepted, and their near misses refused.

use super::super::compile;
use super::super::refusals::assert_refused;

#[test]
fn only_what_is_conserved_is_accepted() {
    let kepler = "H(x[3]; p[3]) = dot(p, p)/(2*m) - k/norm(x);";
    let top = "H(m[3]) = sum(i in 0..3, m[i]^2/inertia[i]);
        for i in 0..3 { bracket(m[i], m[(i + 1) % 3]) = -m[(i + 2) % 3]; }";
    let rods = "H(x[6][3]; p[6][3]) = sum(i in 0..6, dot(p[i], p[i])/m[i] + x[i][2]);
        constraint dot(x[0], x[0]) = l^2; for i in 1..6 { constraint norm(x[i] - x[i - 1]) = l; }";
    let web = "struct S { m: Vec<f64>, bonds: Vec<[usize; 2]> } let n = m.len();
        H(x[n][2]; p[n][2]) = sum(i in 0..n, dot(p[i], p[i])/m[i])
            + sum(b in 0..bonds.len(), 1/norm(x[bonds[b][0]] - x[bonds[b][1]]));";
    let table =
        "struct S { r: [f64; 9], v: [f64; 9] } H(x[2]; p[2]) = dot(p, p) + spline(r, v, norm(x));";
    for (system, conserved, changing) in [
        ("H(x, y; u, v) = (u^2 + v^2)/2 + (x^2 + y^2)^2;", "x*v - y*u", "x*v + y*u"),
        ("H(x, y; u, v) = u^2 + v^2 + a*x^2 + b*y^2;", "u^2 + a*x^2", "x*v - y*u"),
        ("H(x, y; u, v) = u^2 + v^2 + x^2 + (1 + 1e-9)*y^2;", "u^2 + x^2", "x*v - y*u"),
        (kepler, "cross(x, p)", "p"),
        (kepler, "cross(p, cross(x, p)) - m*k*x/norm(x)", "cross(p, cross(x, p)) - k*x/norm(x)"),
        (top, "dot(m, m)", "m[2]"),
        ("H(x, y; u, v) = u^2/2 + v^2/2; bracket(u, v) = b;", "u - b*y", "u + b*y"),
        (
            "H(a, b; u, v) = u^2 + v^2; force(a) = rate(b - a); force(b) = rate(a - b);",
            "u + v",
            "u^2 + v^2",
        ),
        ("H(a, b) = a - ln(a) + b - ln(b); bracket(a, b) = a*b;", "a*b*exp(-a - b)", "a*b"),
        ("H(a, b; u, v) = u^2 + v^2 + max(0, a - b - 5)^3;", "u + v", "u"),
        ("H(a, b; u, v; t) = u^2 + v^2 + cos(t)*exp(a - b);", "u + v", "u^2 + v^2 + exp(a - b)"),
        ("H(a, b; u, v) = (u^2 + v^2)/1e-26 + 1e-20*exp(-((a - b)/1e-10)^2);", "u + v", "u - v"),
        ("#[lagrangian] L(a, b; u, v) = u^2 + sin(a)^2*v^2 + cos(a);", "sin(a)^2*v", "v"),
        (rods, "sum(i in 0..6, cross(x[i], p[i])[2])", "sum(i in 0..6, p[i][0])"),
        (web, "sum(i in 0..n, cross(x[i], p[i]))", "sum(i in 0..n, p[i]/m[i])"),
        (table, "cross(x, p)", "dot(p, p)"),
    ] {
        let text = |invariant| format!("#[approximate] {system} invariant {invariant};");
        assert_eq!(compile(&text(conserved)).err(), None, "{}", text(conserved));
        assert_refused(&text(changing), "this is not conserved");
    }
}

#[test]
fn every_turn_of_a_loop_is_checked() {
    let text = |end| {
        format!("H(q[9]; p[9]) = dot(p, p) + q[8]^2; for i in 0..{end} {{ invariant p[i]; }}")
    };
    let system = compile(&text(8)).unwrap();
    assert_eq!(system.statements.invariants.unwrap().count.constant(), Some(8));
    assert!(system.statements.rate.is_none() && system.structure.constant_mass);
    assert_refused(&text(9), "this is not conserved");
}

#[test]
fn what_cannot_be_checked_is_refused() {
    assert_refused("#[approximate] H(q; p) = p^2; invariant sqrt(-1 - p^2)", "cannot check");
    let nowhere = "H(x, y; u, v) = u^2 + v^2; constraint x^2 + y^2 = -1; invariant x*v - y*u";
    assert_refused(nowhere, "cannot check");
}
