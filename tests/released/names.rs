//! Words that the language or the prelude may gain stay free: the user's meaning wins.

use hamiltonian_core::prelude::*;

use crate::formulas::check;

/// Uses each word in each role that a name has.
macro_rules! in_every_role {
    ($($word:ident)*) => {$(
        #[test]
        #[allow(non_snake_case)]
        fn $word() {
            hamiltonian! {
                struct Scalar { $word: f64 }
                H(q; p) = $word*q + p;
            }
            hamiltonian! {
                struct Array { $word: [f64; 2] }
                H(q; p) = $word[1]*q + p;
            }
            let ($word, expected) = (2.0, 1.3);
            check(Scalar { $word }, expected);
            check(Array { $word: [0.0, 2.0] }, expected);
            check(hamiltonian!(H(q; p) = $word*q + p), expected);
            check(hamiltonian!(H($word; p) = 2*$word + p), expected);
            check(hamiltonian!(H(q; p; $word) = 2*q + p + $word), expected);
            check(hamiltonian!(const $word = 2; H(q; p) = $word*q + p), expected);
            check(hamiltonian!(let $word = 2*q; H(q; p) = $word + p), expected);
            check(hamiltonian!(let $word(a) = 2*a; H(q; p) = $word(q) + p), expected);
            check(hamiltonian!(let $word(a, b) = 2*a + b; H(q; p) = $word(q, p)), expected);
            check(hamiltonian!(let f($word) = 2*$word; H(q; p) = f(q) + p), expected);
            check(hamiltonian!(H(q; p) = sum($word in 0..3, $word*q) - q + p), expected);
            check(hamiltonian!($word(q; p) = 2*q + p), expected);
        }
    )*};
}

// One word of each kind: function, vector operation, table, statement and attribute.
in_every_role!(max round dot spline force rate constraint invariant L);

#[test]
fn all_new_words_as_captures() {
    let [min, clamp, floor, hypot, cbrt, erf, erfc, log2, log10, ln_1p, exp_m1] = [1.0; 11];
    let [asinh, acosh, atanh, cross, norm, bracket, source, effort, rule, lagrangian] = [1.0; 10];
    let [len, gauss, uniform] = [1.0; 3];
    check(
        hamiltonian!(H(q; p) = p + q*(min + clamp + floor + hypot + cbrt + erf + erfc + log2 + log10
            + ln_1p + exp_m1 + asinh + acosh + atanh + cross + norm + bracket + source + effort
            + rule + lagrangian + len + gauss + uniform)),
        0.7 + 24.0 * 0.3,
    );
}

#[test]
fn new_words_as_definitions() {
    check(
        hamiltonian!(
            let min(a, b) = a + b; let norm(a) = a^2; let cross(a, b) = a*b; let hypot(a, b) = a - b;
            let bracket(a, b) = 2*a*b; let source(a) = -a; let effort(a) = 3*a; let erf(a) = a;
            let floor(a) = a; let clamp(a, b, c) = a*b*c;
            H(q; p) = min(norm(q), cross(q, p)) + hypot(bracket(q, p), source(q))
                + effort(erf(floor(p))) + clamp(q, 2, 5)
        ),
        0.09 + 0.21 + 0.42 + 0.3 + 2.1 + 3.0,
    );
}

#[test]
fn a_formula_named_l_is_a_hamiltonian() {
    let mut stepper = hamiltonian!(L(q; v) = v^2/2 + q^2/2).stepper([1.0, 0.0], 0.01).unwrap();
    stepper.advance_to(1.0).unwrap();
    assert!((stepper.state()[0] - 1f64.cos()).abs() < 1e-8);
}

#[test]
fn a_program_keeps_its_own_items() {
    struct Adaptive(u8);
    hamiltonian! {
        struct Own { len: f64 }
        H(q; p) = len*q + p;
    }
    impl Own {
        fn new() -> Self {
            Self { len: 2.0 }
        }
        fn len(&self) -> f64 {
            self.len
        }
        fn adaptive(&self) -> Adaptive {
            Adaptive(7)
        }
    }
    assert_eq!((Own::new().adaptive().0, Own::new().len()), (7, 2.0));
    check(Own::new(), 1.3);
}
