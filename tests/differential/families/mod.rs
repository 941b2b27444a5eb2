//! The physical families: each has a formula, a way to draw it, and its equations written by hand.

/// Defines a system of `f64` with the given fields, which can run as one of `f32` too.
macro_rules! formula {
    ($(#[$($attribute:tt)*])* $name:ident<$n:literal> { $($field:ident),* } $($formula:tt)*) => {
        hamiltonian_core::hamiltonian! {
            $(#[$($attribute)*])*
            #[derive(Clone, Copy, Debug)]
            pub struct $name { $($field: f64),* }
            $($formula)*
        }

        impl crate::case::Formula<$n> for $name {
            fn round_parameters(&mut self, draw: &Draw) {
                $(self.$field = draw.rounded(self.$field);)*
            }

            fn start(
                &self,
                single: bool,
                settings: &crate::subject::Settings<$n>,
            ) -> crate::subject::Started<$n> {
                hamiltonian_core::hamiltonian! {
                    $(#[$($attribute)*])*
                    struct Single { $($field: f32),* }
                    $($formula)*
                }
                if single {
                    settings.start(&Single { $($field: self.$field as f32),* })
                } else {
                    settings.start(self)
                }
            }
        }
    };
}

mod bonds;
mod features;
mod orbits;
mod periodic;

use crate::case::{self, Report};
use crate::draw::Draw;

/// Runs the case of a seed. Consecutive seeds take the families in turn.
pub fn run(seed: u64) -> Report {
    let families: [fn(Draw) -> Report; 11] = [
        case::run::<features::Wall, 2>,
        case::run::<features::Pulse, 2>,
        case::run::<features::Kinks, 2>,
        case::run::<features::Tails, 2>,
        case::run::<periodic::Washboard, 2>,
        case::run::<periodic::Ring, 2>,
        case::run::<orbits::Kepler, 4>,
        case::run::<orbits::Planet, 8>,
        case::run::<orbits::Planet, 8>,
        case::run::<bonds::Bond, 4>,
        case::run::<bonds::Relativistic, 2>,
    ];
    families[(seed % families.len() as u64) as usize](Draw::new(seed))
}
