//! Values and derivatives across the range of each number type, against closed forms.

use super::Subject;

/// `[f, f′, f″]`
type Jet = [f64; 3];

/// Compares H, ∇H, ∇²H and ∇²H e₀ with those of `f(x)`, where x is the first component.
///
/// A value is due wherever it and those before it are well inside the range of the number type.
fn compare(subject: &mut Subject, x: f64, exact: Jet, slack: f64) -> usize {
    let (range, epsilon) =
        if subject.machine.single { (1e-35..1e35, 1e-7) } else { (1e-300..1e300, 2e-16) };
    let mut y = vec![0.0; subject.point.y.len()];
    y[0] = 1.0;
    subject.move_to([&[x], &y[1..]].concat(), y);
    let results = subject.results();
    let corner = results.hessian.iter().filter(|entry| (entry.0, entry.1) == (0, 0));
    let found = [
        vec![results.energy],
        results.gradients.iter().map(|gradient| gradient[0]).collect(),
        vec![results.hessian_vector[0], corner.map(|entry| entry.2).sum()],
    ];
    let (mut checked, slope) = (0, exact[1]);
    for (order, (found, exact)) in found.iter().zip(exact).enumerate() {
        // The Hessian has entries of the size f′/x too.
        if exact.abs() > range.end || order == 2 && (slope / x).abs() > range.end {
            break;
        }
        let tolerance = slack * epsilon * exact.abs() + range.start;
        let text = &subject.text;
        for found in found {
            assert!(
                (found - exact).abs() <= tolerance,
                "derivative {order} is {found:e}, not {exact:e}, at {x:e} for {text} with {:?}",
                subject.machine.memory.get("c")
            );
        }
        checked += usize::from(exact.abs() > range.start);
        if exact.abs() < range.start && slack < 100.0 {
            break;
        }
    }
    checked
}

/// The jet of 2ᵏ xⁿ at x = 2ʲ, with no intermediate that could leave the range.
fn monomial(k: i32, j: i32, n: f64) -> Jet {
    let power = |order: f64| (f64::from(k) + f64::from(j) * (n - order)).exp2();
    [power(0.0), n * power(1.0), n * (n - 1.0) * power(2.0)]
}

#[test]
fn powers_stay_in_range_in_any_units() {
    for (scalar, reach) in [("f32", 108), ("f64", 960)] {
        for (potential, n, wide) in [
            ("c/r", -1.0, true),
            ("c/s", -2.0, true),
            ("c/r^3", -3.0, true),
            ("c/r^12", -12.0, true),
            ("c*x^-6", -6.0, true),
            ("c*r", 1.0, true),
            ("c*x^2.5", 2.5, true),
            ("c*x^4", 4.0, true),
            ("c*x^8", 8.0, true),
            ("c*(x^4 + y^4)", 4.0, false),
        ] {
            let text = format!(
                "#[scalar({scalar})] let s = x^2 + y^2; let r = sqrt(s); H(x, y; u, v) = {potential}"
            );
            let (mut subject, mut checked) = (Subject::new(&text, 0), 0);
            let reach = if wide { reach } else { 108 };
            for k in (-4..=4).map(|step| step * reach / 4) {
                subject.set("c", &[f64::from(k).exp2()]);
                // The formula's own x² has to be in range.
                for j in [-18, -12, -6, -3, -1, 0, 1, 3, 6, 12, 18].map(|step| step * reach / 36) {
                    checked += compare(&mut subject, f64::from(j).exp2(), monomial(k, j, n), 60.0);
                }
            }
            assert!(checked > 80, "{checked} for {text}");
        }
    }
}

#[test]
fn lennard_jones_works_in_si_units() {
    for pair in [
        "4*e*((c/r)^12 - (c/r)^6)",
        "4*e*((c^2/s)^6 - (c^2/s)^3)",
        "4*1.65e-21*((3.4e-10/r)^12 - (3.4e-10/r)^6) + 0*e*c",
    ] {
        for scalar in ["f32", "f64"] {
            let text = format!(
                "#[scalar({scalar})] let s = x^2 + y^2; let r = sqrt(s); H(x, y; u, v) = {pair}"
            );
            let (mut subject, sigma, depth) = (Subject::new(&text, 0), 3.4e-10, 1.65e-21);
            subject.set("c", &[sigma]);
            subject.set("e", &[depth]);
            for ratio in [0.1, 0.8, 2.0, 10.0, 100.0_f64] {
                let (x, a, b) = (ratio * sigma, ratio.powi(-12), ratio.powi(-6));
                let exact = [a - b, (6.0 * b - 12.0 * a) / x, (156.0 * a - 42.0 * b) / (x * x)];
                assert_eq!(compare(&mut subject, x, exact.map(|f| 4.0 * depth * f), 99.0), 3);
            }
        }
    }
}

#[test]
fn a_kinetic_energy_needs_no_square_of_a_momentum() {
    let mut subject = Subject::new("#[scalar(f32)] H(x, y; u, v) = (x^2 + y^2)/(2*c)", 0);
    subject.set("c", &[1e-30]);
    assert_eq!(compare(&mut subject, 1e-24, [5e-19, 1e6, 1e30], 10.0), 3);
}

fn logistic(x: f64) -> Jet {
    let [up, down] = [x, -x].map(|x| (x.min(0.0)).exp() / (1.0 + (-x.abs()).exp()));
    [up, up * down, -up * down * (x / 2.0).tanh()]
}

fn sech_squared(x: f64) -> Jet {
    let (f, tanh) = (4.0 * logistic(2.0 * x)[1], x.tanh());
    [f, -2.0 * f * tanh, f * (4.0 * tanh * tanh - 2.0 * f)]
}

#[test]
fn tails_are_right_in_every_spelling() {
    let softplus = |x: f64| [x.max(0.0) + (-x.abs()).exp().ln_1p(), logistic(x)[0], logistic(x)[1]];
    let ln_cosh = |x: f64| {
        let far = x.abs() + (-2.0 * x.abs()).exp().ln_1p() - 2f64.ln();
        [far, x.tanh(), sech_squared(x)[0]]
    };
    let tanh = |x: f64| [x.tanh(), sech_squared(x)[0], sech_squared(x)[1]];
    let sech = |x: f64| {
        let f = 2.0 * (-x.abs()).exp() / (1.0 + (-2.0 * x.abs()).exp());
        [f, -f * x.tanh(), f * (1.0 - 2.0 * f * f)]
    };
    let kink = |x: f64| [2.0 * x.exp().atan(), sech(x)[0], sech(x)[1]];
    let gaussian = |x: f64| [1.0, -2.0 * x, 4.0 * x * x - 2.0].map(|f| f * (-x * x).exp());
    type Case<'a> = (&'a [&'a str], &'a dyn Fn(f64) -> Jet);
    let cases: [Case<'_>; 8] = [
        (
            &["1/(1 + exp(-x))", "exp(x)/(1 + exp(x))", "(exp(-x) + 1)^-1", "3/(3 + 3/exp(x))"],
            &logistic,
        ),
        (
            &[
                "1/cosh(x)^2",
                "cosh(x)^-2",
                "4*exp(2*x)/(1 + exp(2*x))^2",
                "(2/(exp(x) + exp(-x)))^2",
            ],
            &sech_squared,
        ),
        (&["ln(1 + exp(x))", "ln(exp(x) + 1)", "-ln(1/(1 + exp(x)))"], &softplus),
        (&["ln(cosh(x))"], &ln_cosh),
        (
            &[
                "tanh(x)",
                "sinh(x)/cosh(x)",
                "(exp(2*x) - 1)/(exp(2*x) + 1)",
                "(exp(x) - exp(-x))/(exp(x) + exp(-x))",
            ],
            &tanh,
        ),
        (&["1/cosh(x)", "2/(exp(x) + exp(-x))"], &sech),
        (&["2*atan(exp(x))"], &kink),
        (&["exp(-x^2)", "1/exp(x^2)"], &gaussian),
    ];
    for (spellings, exact) in cases {
        for (spelling, scalar) in spellings.iter().flat_map(|text| [(text, "f32"), (text, "f64")]) {
            let mut subject = Subject::new(&format!("#[scalar({scalar})] H(x; p) = {spelling}"), 0);
            for x in [0.25, 3.0, 18.0, 50.0, 100.0, 400.0, 800.0, 1e4, 1e15] {
                for x in [x, -x] {
                    compare(&mut subject, x, exact(x), 400.0 + 4.0 * x.abs().min(800.0));
                }
            }
        }
    }
}

#[test]
fn small_arguments_keep_their_digits() {
    let x = 1e-9;
    for (potential, exact) in [
        ("ln(1 + x)", [x - x * x / 2.0, 1.0 - x, 2.0 * x - 1.0]),
        ("ln(cosh(x))", [x * x / 2.0, x, 1.0]),
        ("1/cosh(x)^2", [1.0, -2.0 * x, -2.0]),
    ] {
        assert_eq!(
            compare(&mut Subject::new(&format!("H(x; p) = {potential}"), 0), x, exact, 10.0),
            3
        );
    }
}

#[test]
fn a_cubed_distance_is_flat_at_the_origin() {
    compare(&mut Subject::new("H(x, y; u, v) = sqrt(x^2 + y^2)^3", 0), 0.0, [0.0; 3], 100.0);
}

#[test]
fn a_squared_distance_that_overflows_gives_no_force_of_zero() {
    let mut subject = Subject::new("#[scalar(f32)] H(x, y; u, v) = -1e30/sqrt(x^2 + y^2)", 0);
    subject.move_to(vec![1e20, 0.0, 0.0, 0.0], vec![0.0; 4]);
    assert!(subject.results().gradients[0][0].is_nan());
}

#[test]
fn a_term_of_parameters_that_underflows_is_told_from_a_zero() {
    for (term, a, b, lost) in [
        ("a*b", 1e-30, 1e-30, true),
        ("a*b", 0.0, 1e-30, false),
        ("a*b", 1e-30, 1e20, false),
        ("a^2/b", 1e-30, 1e-30, true),
        ("a/b", 1e-30, 1e30, true),
        ("(1 + a*b)", 1e-30, 1e-30, false),
        ("(a - b)*a", 1e-10, 1e-10, false),
        ("a*exp(-b)", 1.0, 200.0, true),
    ] {
        let mut subject = Subject::new(&format!("#[scalar(f32)] H(q; p) = {term}*q^2"), 0);
        subject.set("a", &[a]);
        subject.set("b", &[b]);
        assert_eq!(subject.machine.underflow, lost, "{term} with {a}, {b}");
    }
}
