//! The message for each kind of mistake, and the limits. `tests/ui` shows where errors point.

use super::compile;

pub fn assert_refused(text: &str, expected: &str) {
    let message = compile(text).err().unwrap_or_else(|| panic!("accepted {text:.200}"));
    assert!(message.contains(expected), "{text:.200} gave: {message}");
}

#[test]
fn mistakes_get_their_own_messages() {
    for (text, expected) in [
        ("", "expected `const`, `let` or the formula"),
        ("H(q, p) = q", "then `;` and the momenta"),
        ("H(q; p; t, s) = q", "time is a single name"),
        ("H(q; p) = q p", "write a product with `*`"),
        ("H(q; p) = 2(q + p)", "write a product with `*`"),
        ("H(q; p) = q(p + 1)", "`q` is not a function"),
        ("H(q; p) = q +", "expected a number, a name or `(`"),
        ("H(q; p) = self.k*q", "expected a number, a name or `(`"),
        ("H(q; p) = model.k*q", "cannot read a field"),
        ("H(q; p) = f64::sin(q)", "cannot follow a path"),
        ("H(q; p) = log(q)", "write `ln(x)`"),
        ("H(q; p) = sqr(q)", "did you mean `sqrt`?"),
        ("H(q; p) = atan2(q)", "a function of 2 arguments"),
        ("H(q; p) = q % 2", "takes the remainder of a variable"),
        ("H(q; p) = sqrt(-1)*q", "not a real number"),
        ("H(q; p) = 0^-1", "division by zero"),
        ("H(q; p) = p/(q - q)", "division by zero"),
        ("H(q; p) = 1e400*q", "too large for `f64`"),
        ("H(q; p) = 1e-200*1e-200*q", "too small for `f64`"),
        ("#[scalar(f32)] H(q; p) = 1e39*q", "too large for `f32`"),
        ("#[scalar(f32)] H(q; p) = 1e-50*q", "too small for `f32`"),
        ("#[scalar(f32)] H(q; p) = (1e30*q)^2", "out of range for `f32`"),
        ("#[scalar(f32)] struct S { k: f64 } H(q; p) = q", "write `f32` here too"),
        ("struct S { k: u32 } H(q; p) = q", "a parameter is an `f64`"),
        ("struct S<T>; H(q; p) = q", "takes no generics"),
        ("struct S { k: f64 } const C = k; H(q; p) = q", "`k` is not a constant"),
        ("let a = q H(q; p) = a", "expected `;` after the definition of `a`"),
        ("let sin(x) = x; H(q; p) = q", "`sin` is built in"),
        ("struct S; let unused = z; H(q; p) = q", "unknown name `z`"),
        ("struct S; #[approximate] H(q; p) = q", "attributes go at the start"),
        ("#[nodes(65)] H(q; p) = q", "from 2 to 64"),
        ("#[approximate(9)] H(q; p) = q", "`#[approximate(nodes = 9)]`"),
        ("#[nodes(3)] #[nodes(4)] H(q; p) = q", "repeats"),
        ("#[nodes(5)] H(q; p) = sin(q)", "write `#[approximate(nodes = 5)]`"),
        ("H(q; p; t) = q*cos(t)", "applies a function to a variable"),
        ("H(q; p) = q^n", "exponent that is not a constant"),
        ("H(q[2]; p[2]) = q", "`q` is an array"),
        ("H(q[2]; p[2]) = q[0][1]", "`q[0]` is a single number"),
        ("H(q[2]; p[2]) = q[0.5]", "expected an integer"),
        ("H(q[2]; p[2]) = q[2]", "index 2 is out of range: `q` has length 2"),
        ("H(q[0]; p[0]) = 1", "has 0 components"),
        ("const N = 5/2; H(q[N]; p[N]) = 1", "expected an integer"),
        ("H(q[9]; p[9]) = sum(i in 0..9, q[i - 1])", "index -1 is negative when i = 0"),
        ("H(q[9]; p[9]) = sum(i in 0..9, sum(j in 0..i, q[i + j]))", "when i = 8, j = 7"),
        ("H(q[9]; p[9]) = sum(i in 0..9, q[i]/(i - 4))", "division by zero when i = 4"),
        ("H(q[9]; p[9]) = sum(i in 0..9, sum(i in 0..9, q[i]))", "given twice"),
        ("H(q[9]; p[9]) = sum(i in 0..9, j in 0..9, q[i])", "nest them"),
        ("H(q[9]; p[9]) = sum(i in 0..n, q[i])", "write `const n = <number>;`"),
    ] {
        assert_refused(text, expected);
    }
}

#[test]
fn past_a_limit_a_formula_is_refused() {
    let energy = |body: String| format!("H(q; p) = {body}");
    let helpers = |count: usize, body: &str| {
        let definition =
            |k: usize| format!("let f{}(x) = {};", k + 1, body.replace('f', &format!("f{k}")));
        format!(
            "let f0(x) = x*q; {} H(q; p) = f{count}(p)",
            (0..count).map(definition).collect::<String>()
        )
    };
    let sums = (0..9).fold("q".into(), |term, k| format!("sum(i{k} in 0..5, {term})"));
    let names = |name| (0..400).map(|k| format!("{name}{k}")).collect::<Vec<_>>();
    let dense = format!(
        "#[approximate] H({}; {}) = {}",
        names("q").join(","),
        names("p").join(","),
        names("q").iter().fold("1".into(), |s: String, q| s + "*" + q)
    );
    for (text, expected) in [
        (energy("q^33".into()), "only up to degree 32"),
        (energy("(q^1000000 + 1)^1000000".into()), "the degree of H is past the limit"),
        ("#[approximate] H(q; p) = q^4294967296".into(), "past the limit of 4294967295"),
        ("#[approximate] H(q; p) = (q*p)^1e30".into(), "past the limit of 4294967295"),
        (energy("(".repeat(100) + "q" + &")".repeat(100)), "nested more than 64 deep"),
        (energy("-".repeat(10_000) + "q"), "nested more than 64 deep"),
        (energy("q".to_owned() + &".sin()".repeat(10_000)), "nested more than 64 deep"),
        (
            energy((0..20_000).map(|k| format!("(q + {k})^2 +")).collect::<String>() + "1"),
            "20000 operations",
        ),
        (helpers(300, "f(x) + 1"), "nested more than 256 deep"),
        (helpers(40, "f(x*x + 1) + f(x*q + 2)"), "20000 operations"),
        (dense, "100000 operations"),
        (energy(sums), "at most 8 deep"),
        (energy("sum(i in 0..10000, sum(j in 0..10000, q))".into()), "more than 67108864 terms"),
        (
            energy("sum(i in 0..8000, sum(j in 0..8000, q*k[(i*j) % 7]))".into()),
            "more than 2000000 steps",
        ),
        (
            "H(q[4097]; p[4097]) = 1".into(),
            "from 2 to 8192, or more if its size is given at run time",
        ),
        (energy("q*k[8192]".into()), "the limit is 8192"),
    ] {
        assert_refused(&text, expected);
    }
}

#[test]
fn large_formulas_within_the_limits_are_accepted() {
    let pairs = "H(q[1000]; p[1000]) = sum(i in 0..1000, sum(j in i + 1..1000, m[i]*m[j]*(q[i] - q[j])^4 + q[j - i]))";
    assert_eq!(compile(pairs).unwrap().guarantee.degree, Some(4));
    let long = (1..3000).map(|k| format!(" + (q - {k})^2")).collect::<String>();
    assert!(crate::expand(format!("[core] H(q; p) = p{long}").parse().unwrap()).is_ok());
    let lets = (0..2000).map(|k| format!("let a{} = a{k}*k + q;", k + 1)).collect::<String>();
    assert_eq!(
        compile(&format!("let a0 = p; {lets} H(q; p) = a2000")).unwrap().guarantee.degree,
        Some(1)
    );
    let layers = (0..30).fold("q[(i + 1) % 9]".into(), |x: String, _| format!("g({x})"));
    let layers =
        format!("let g(x) = x + sum(j in 0..9, x*k[j]); H(q[9]; p[9]) = sum(i in 0..9, {layers})");
    assert_eq!(compile(&layers).unwrap().guarantee.degree, Some(1));
    assert_eq!(compile("H(q; p) = q^32").unwrap().guarantee.nodes, 33);
}
