//! The expression form captures what Rust would.

use hamiltonian_core::prelude::*;

#[test]
fn names_with_one_text_and_different_hygiene_are_different_captures() {
    macro_rules! wrapper {
        ($number:ident, $array:ident) => {{
            let (k, a) = (100.0, [1e3, 2e3]);
            hamiltonian!(H(q; p) = (k + a[1])*q + ($number + $array[0])*p)
        }};
    }
    let (k, a) = (1.0, [10.0]);
    assert_eq!(wrapper!(k, a).gradient(&[1.0, 1.0].into()), SVector::from([2100.0, 11.0]));
}

#[test]
fn one_capture_cancels_with_itself_and_declared_names_match_by_text() {
    fn degree<S: Hamiltonian<2>>(_: S) -> Option<usize> {
        S::DEGREE
    }
    macro_rules! kinetic_plus {
        ($($potential:tt)*) => {{
            let k = 3.0;
            hamiltonian!(H(q; p) = k*p^2 + $($potential)*)
        }};
    }
    let k = 2.0;
    assert_eq!(degree(kinetic_plus!(k * (q + 1) ^ 3 - k * q ^ 3)), Some(2));
    assert_eq!(kinetic_plus!(k * q).energy(&[1.0, 1.0].into()), 5.0);
}

#[test]
fn a_capture_may_be_a_keyword_elsewhere() {
    let (r#gen, r#type) = (2.0, [3.0]);
    assert_eq!(hamiltonian!(H(q; p) = r#gen*q + r#type[0]*p).energy(&[1.0, 1.0].into()), 5.0);
}

#[test]
fn a_captured_vector_takes_the_length_of_its_partner() {
    let (g, centre) = ([1.0, 2.0], Vec::from([1.0, 1.0]));
    let system = hamiltonian!(H(x[2]; p[2]) = dot(g, p) + norm(x - centre)^2);
    assert_eq!(system.energy(&[4.0, 5.0, 1.0, 10.0].into()), 46.0);
}

#[test]
#[should_panic = "a captured vector is longer"]
fn a_captured_vector_is_not_cut_short() {
    let g = Vec::from([1.0; 3]);
    hamiltonian!(H(x[2]; p[2]) = dot(g, p));
}
