//! A first guess at the moments: the last step's gradient, continued as a polynomial.

use super::moments::{Moments, each_group};
use crate::number::{Mask, Number, Spread, WIDTH};

/// The most moments that are continued. Higher ones are magnified too much to help.
const MAX_TERMS: usize = 6;
/// The longest step, as a multiple of the last, that a guess is made for.
const MAX_RATIO: f64 = 4.0;

/// The map from the moments of the last solved step to those of the next.
#[derive(Clone)]
pub struct Predictor<T> {
    /// The size of the last solved step, or 0 if there is none.
    pub step: T,
    /// Where the next step starts on the last one's x axis: 1, or −1 after a rejection.
    pub start: T,
    /// `columns[j]` is the image of moment j, for the `[start, ratio]` in `built_for`.
    columns: [Moments<T>; MAX_TERMS],
    built_for: [T; 2],
}

impl<T: Number> Predictor<T> {
    pub fn new() -> Self {
        let zero = T::zero();
        Self {
            step: zero,
            start: zero,
            columns: [Moments::zero(); MAX_TERMS],
            built_for: [zero; 2],
        }
    }

    /// Replaces `moments` by a guess for the step `h`. Returns the lanes that have one.
    #[inline(always)]
    pub fn predict<A: Spread<T>, const STAGES: usize>(
        &mut self,
        moments: &mut [Moments<T>],
        h: T,
        active: T::Mask,
    ) -> T::Mask {
        let ratio = h / self.step;
        let lanes = active & ratio.abs().at_most(T::constant(MAX_RATIO));
        if !lanes.any() {
            return lanes;
        }
        let terms = STAGES.min(MAX_TERMS);
        if (lanes & !(self.built_for[0].equals(self.start) & self.built_for[1].equals(ratio))).any()
        {
            self.build(ratio, terms);
        }
        for moments in moments {
            let old = *moments;
            each_group!(row, at in STAGES, A::COUNT => {
                let mut sum = A::Real::zero();
                for j in (row * WIDTH + at..terms).rev() {
                    sum = A::mul_add(A::lift(old[j]), A::load(&self.columns[j].0[row], at), sum);
                }
                A::store(&mut moments.0[row], at, lanes, sum);
            });
        }
        lanes
    }

    /// Expands Lⱼ(start + ratio (1 + x)) in the Lₙ(x), by the three-term recurrence.
    #[inline(always)]
    fn build(&mut self, ratio: T, terms: usize) {
        self.built_for = [self.start, ratio];
        let shift = self.start + ratio;
        // `series[j][n]` is the mean of Lₙ(x) Lⱼ(…), with room for the recurrence to look past n = j.
        let mut series = [[T::zero(); MAX_TERMS + 1]; MAX_TERMS];
        series[0][0] = T::one();
        for j in 1..terms {
            let lag = (j - 1) as f64 / j as f64;
            for n in 0..j + 1 {
                // x Lₙ = ((n + 1) Lₙ₊₁ + n Lₙ₋₁) / (2n + 1)
                let down = n as f64 / (2 * n + 1) as f64;
                let last = &series[j - 1];
                let times_x = last[n + 1].times(1.0 - down) + last[n.saturating_sub(1)].times(down);
                let older = series[j.saturating_sub(2)][n];
                series[j][n] =
                    (shift * last[n] + ratio * times_x).times(1.0 + lag) - older.times(lag);
            }
        }
        for j in 0..terms {
            for n in 0..j + 1 {
                self.columns[j][n] = series[j][n].times((2 * j + 1) as f64);
            }
        }
    }
}
