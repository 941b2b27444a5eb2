//! Pieces and functions, on both sides of each switch.

use super::super::{Subject, compile};

#[test]
fn derivatives_are_right_on_both_sides_of_each_switch() {
    // Each switch lies at one of the values of q or p below.
    let sides: Vec<_> =
        [-0.5, 0.0, 0.5, 1.0].iter().flat_map(|edge| [edge - 1e-6, edge + 1e-6]).collect();
    for energy in [
        "1000*max(0, -q)^3/3 + min(p^2, 0.25)*q",
        "clamp(q, -0.5, 0.5)^3*p + clamp(p^3, 0, 1)",
        "if q > 0 { 40*q^2.5*p } else { 0 }",
        "if q < -0.5 { ln(-q) } else if q <= 0.5 { q*p^2 } else if p >= 1 { sqrt(q - 0.4) } else { 7 }",
        "if q > 0 && p > 0 || q < -0.5 { (q*p)^2 } else { sin(q + p) }",
        "if !(q > 0 || p > 0) && (q < -0.5 || (p + 1)*2 < 1) { sqrt(q*p + 1) } else { q^3 }",
        "2*if (if q > 0 { p } else { -p }) > 0.5 { q^2 } else { p^3 } + q",
        "floor(2*q)*p^2 + round(p)*q^3",
        "(q % 0.5)^2*p + ((3*p + 7.1) % (q + 2))^3",
    ] {
        let mut subject = Subject::new(&format!("H(q; p) = {energy}"), 0);
        for (&q, &p) in sides.iter().flat_map(|q| sides.iter().map(move |p| (q, p))) {
            subject.move_to(vec![q, p], vec![0.7, -0.4]);
            subject.check();
        }
    }
}

#[test]
fn the_newer_functions_agree_with_their_definitions() {
    for energy in [
        "hypot(q, 2*p) + cbrt(q*p)",
        "ln_1p(q*p) + exp_m1(q - p)",
        "log2(2 + q)*log10(3 + q*p)",
        "asinh(3*q*p) + acosh(2.5 + q) + atanh(q*p)",
        "erf(2*q)*erfc(p + q)",
    ] {
        (0..5).for_each(|seed| Subject::new(&format!("H(q; p) = {energy}"), seed).check());
    }
}

#[test]
fn conditions_on_indices_and_parameters_keep_the_guarantee() {
    for n in [3, 9] {
        for (term, degree) in [
            ("if i > 0 { (q[i] - q[i - 1])^4 } else { q[i]^2 }", 4),
            ("if i == N - 1 { p[i] } else { q[i + 1]^3 }", 3),
            ("if i >= 1 && i < N - 1 { q[i - 1]*q[i + 1] } else { 0 }", 2),
            ("if i % 2 != 0 || k > 1 { p[i]^2 } else { max(k, 0.8)*q[i]^3 }", 3),
            ("sum(j in 0..N, if j != i { q[i]*q[j]/(i - j)^2 } else { 0 })", 2),
            ("q[min(i + 1, N - 1)]*q[max(i - 2, 0)]*p[clamp(2*i - 3, 0, N - 1)]", 3),
            ("(if k > 1 { q[i]^5 } else { p[i] }) - (if k > 1 { q[i]^5 } else { 0 })", 1),
            ("(if k > 1 { q[i]^5 } else { p[i] }) - (if k > 1.1 { q[i]^5 } else { 0 })", 5),
            ("(49*i % (i + 49))*q[i] + floor(i/2)*p[i]", 1),
        ] {
            let text = format!("const N = {n}; H(q[N]; p[N]) = sum(i in 0..N, {term})");
            assert_eq!(compile(&text).unwrap().guarantee.exact_degree, Some(degree), "{text}");
            (0..3).for_each(|seed| Subject::new(&text, seed).check());
        }
    }
}
