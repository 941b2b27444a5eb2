//! Tells from eight evenly spaced values of each function's argument whether the function can hide
//! anything between them.
//!
//! An argument is smooth along a step, even where its function is a spike. If it changes between
//! neighbours by less than the scale on which the function varies there, nodes see all of it.

use crate::kernels::Watcher;
use crate::number::{Element, Isa, Number, Pack, Real, WIDTH};

/// The gaps between the points.
pub const GAPS: usize = WIDTH - 1;

/// A quadratic that dips to zero in a gap is at least 4 times as large at one end of that gap, or
/// of the next, as at the other. A smaller ratio keeps its roots more than half a gap away.
const POLE_RATIO: f64 = 3.0;
/// Four points to a period.
const PHASE_STEP: f64 = 1.5;
/// A parabola peaks at most an eighth of its next difference above its highest point. So exp hides
/// a factor of e^(1/4) near 0, and far out a 32nd of its exponent.
const EXPONENT_STEP: f64 = 2.0;
const EXPONENT_SHARE: f64 = 0.25;

/// What was seen, with a bit for each gap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sighting {
    /// A function is not resolved.
    pub rough: u8,
    /// The formula changes its piece.
    pub switches: u8,
    /// It may change its piece and change back.
    pub grazes: u8,
}

impl Sighting {
    /// Whether there is nothing to look into.
    #[inline(always)]
    pub fn is_clear(self) -> bool {
        self == Self::default()
    }

    /// All that either has seen.
    #[cfg(feature = "rayon")]
    pub fn and(self, other: Self) -> Self {
        Self {
            rough: self.rough | other.rough,
            switches: self.switches | other.switches,
            grazes: self.grazes | other.grazes,
        }
    }
}

/// Lane n + 1 in lane n. The last lane stays, so it sees no change.
#[inline(always)]
fn next<F: Element, I: Isa>(x: Pack<F, I>) -> Pack<F, I> {
    Pack::from_lanes(
        #[inline(always)]
        |lane| x.lane((lane + 1).min(GAPS)),
    )
}

/// The gaps in which `x` may dip by `distance` between its points: a parabola sags by an eighth
/// of its second difference.
#[inline(always)]
fn sags<F: Element, I: Isa>(x: Pack<F, I>, distance: Pack<F, I>) -> u8 {
    let slope = next(x) - x;
    // Lane n has the second difference about point n + 1, which speaks for gaps n and n + 1.
    let (bend, inner) = ((next(slope) - slope).abs(), (1 << (GAPS - 1)) - 1);
    let nearer = distance.smaller(next(distance));
    let (own, following) = (nearer.below(bend.times(0.5)), next(nearer).below(bend.times(0.5)));
    (own & inner) | (following & inner) << 1
}

impl<F: Element, I: Isa> Watcher<Pack<F, I>> for Sighting {
    #[inline(always)]
    fn pole(&mut self, x: Pack<F, I>) {
        let nearer = x.abs().smaller(next(x).abs());
        // A change of sign is a difference of at least twice the nearer value.
        self.rough |= nearer.times(POLE_RATIO - 1.0).below((next(x) - x).abs());
    }

    #[inline(always)]
    fn phase(&mut self, x: Pack<F, I>) {
        self.rough |= Pack::constant(PHASE_STEP).below((next(x) - x).abs());
    }

    #[inline(always)]
    fn exponent(&mut self, x: Pack<F, I>) {
        let scale = x.abs().smaller(next(x).abs()).times(EXPONENT_SHARE);
        self.rough |= (scale + Pack::constant(EXPONENT_STEP)).below((next(x) - x).abs());
    }

    #[inline(always)]
    fn switch(&mut self, x: Pack<F, I>) {
        let (above, defined) = (Pack::zero().below(x), x.equals(x));
        // An argument is NaN in a branch that is not taken, so its end is a change of piece too.
        self.switches |= ((above ^ above >> 1) | (defined ^ defined >> 1)) & ((1 << GAPS) - 1);
        self.grazes |= sags(x, x.abs());
    }

    #[inline(always)]
    fn stair(&mut self, x: Pack<F, I>) {
        let step = x.floor();
        self.switches |= Pack::zero().below((next(step) - step).abs());
        self.grazes |= sags(x, (x - x.round()).abs());
    }
}
