//! The item and expression forms, in surroundings that are hard on a macro.

use hamiltonian_core::prelude::*;

/// Nothing is imported here, every lint is on, and names that generated code might use are taken.
#[no_implicit_prelude]
#[forbid(unsafe_code, unused_imports, unused_mut, unused_parens, unused_variables)]
#[deny(warnings, missing_docs, unused_qualifications, unused_results, trivial_numeric_casts)]
#[deny(clippy::pedantic, clippy::nursery)]
pub mod hostile {
    #[allow(dead_code, non_camel_case_types, non_upper_case_globals)]
    mod names {
        pub const t: u8 = 0;
        pub const y: u8 = 0;
        pub const out: u8 = 0;
        pub const constants: u8 = 0;
        pub struct Some;
        pub struct Option;
        pub struct Real;
        pub struct usize;
        pub struct isize;
        pub mod core {}
    }
    #[allow(unknown_lints, clippy::wildcard_imports)]
    use self::names::*;
    const _: u8 = t;

    ::hamiltonian_core::hamiltonian! {
        /// Named like a type parameter.
        #[derive(::core::fmt::Debug)]
        pub struct A {
            /// A capital.
            pub G: f64,
            /// A Greek letter.
            pub λ: [f64; 5],
            /// A keyword.
            pub r#type: f64,
        }
        H(θ[5]; pi[5]; t) = sum(i in 0..5, G*pi[i]^2 + λ[i]*θ[(2*i + 1) % 5]^2*t + r#type*i);
    }

    /// The expression form, with a captured scalar and array.
    #[must_use]
    pub fn captured(
        k: f64,
        m: &[f64; 3],
    ) -> impl ::hamiltonian_core::Hamiltonian<2, Scalar = f64> + use<> {
        ::hamiltonian_core::hamiltonian!(H(q; p) = k*q + m[1]*p)
    }
}

#[test]
fn hostile_surroundings_change_nothing() {
    let system = hostile::A { G: 2.0, λ: [1.0; 5], r#type: 0.5 };
    assert_eq!(system.energy_at(3.0, &SVector::repeat(1.0)), 10.0 + 15.0 + 5.0);
    assert_eq!(hostile::captured(2.0, &[0.0, 3.0, 0.0]).energy(&[1.0, 1.0].into()), 5.0);
}

macro_rules! oscillator {
    ($(#[$attribute:meta])* $visibility:vis $name:ident, $scalar:ty, $size:expr, $range:expr, $power:literal, $factor:expr) => {
        hamiltonian! {
            $(#[$attribute])*
            $visibility struct $name { k: $scalar, m: [$scalar; $size] }
            H(q[$size]; p[$size]) = sum(i in $range, p[i]^2/m[i] + $factor*k*q[i]^$power);
        }
    };
}

#[test]
fn fragments_of_macro_rules_keep_their_grouping() {
    oscillator!(
        #[derive(Clone, PartialEq, Debug)]
        #[nodes(6)]
        Single,
        f32,
        2 + 3,
        0..5,
        4,
        1 - 3
    );
    let system = Single { k: 0.5, m: [2.0; 5] };
    let energy: f32 = system.energy(&SVector::repeat(2.0));
    assert_eq!((energy, Single::NODES), (5.0 * (2.0 - 16.0), 6));
    assert_eq!(system.clone(), system);
}

#[test]
fn captures_follow_the_hygiene_of_their_names() {
    let k = 2.0;
    macro_rules! spring {
        ($extra:expr) => {
            hamiltonian!(H(q; p) = k*q + $extra*p)
        };
    }
    let (k, other) = (100.0, 3.0);
    assert_eq!(spring!(other + 1.0).energy(&[1.0, k].into()), 402.0);
}

#[test]
fn captures_are_copied() {
    const SCALE: f64 = 2.0;
    let system = {
        let (list, array) = (Vec::from([1.0, 2.0, 3.0]), &[4.0, 5.0]);
        hamiltonian!(H(q; p) = SCALE*list[2]*q + array[1]*p)
    };
    let copy = system;
    assert_eq!((system.energy(&[1.0, 1.0].into()), copy.list), (11.0, [1.0, 2.0, 3.0]));
    assert!(format!("{system:?}").contains("SCALE: 2.0"));
}

#[test]
#[should_panic(expected = "a captured array is shorter")]
fn a_captured_slice_is_checked_when_it_is_copied() {
    let m: &[f64] = &[1.0];
    hamiltonian!(H(q; p) = m[1]*q);
}

#[test]
fn the_scalar_attribute_sets_the_type() {
    hamiltonian! {
        #[scalar(f32)]
        struct Unit;
        H(q; p) = q*p/4;
    }
    let k = 0.5;
    let energies: [f32; 2] = [
        Unit.energy(&[2.0, 3.0].into()),
        hamiltonian!(#[scalar(f32)] H(q; p) = k*q*p).energy(&[2.0, 3.0].into()),
    ];
    assert_eq!(energies, [1.5, 3.0]);
}

// The implementation must vanish with the struct.
hamiltonian! {
    #[cfg(any())]
    struct Absent;
    H(q; p) = q;
}
