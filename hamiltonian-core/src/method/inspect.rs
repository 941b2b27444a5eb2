//! Looks between the nodes of a solved step, where the formula says that something may be there.

use crate::model::{GAPS, Sighting, Watch};
use crate::number::{Across, Block, Element, Number, Pack, Spread, WIDTH};
use crate::orbit::Scales;
use crate::path::{Path, legendre};
use crate::storage::{Buffer, Storage};
use crate::vector::zeros;

/// The most panels for one step. Each factor of two in scale takes a few, so this covers several
/// features as fine as the number type can show.
const MAX_PANELS: usize = 1024;
/// A miss within this many ulps of the rates is the rounding of the sums over the panels.
const BLUR_ULPS: f64 = 32.0;
/// The positive nodes and weights of the 8-point Gauss rule, which is a panel's.
const GAUSS: &[[f64; 4]] = super::hbvm::gauss(WIDTH);

/// A step's path, and the space to examine it.
#[derive(Clone)]
pub struct Inspector<F: Element, B: Storage> {
    path: Path<F, B>,
    /// The start of the step and its size.
    step: (f64, f64),
    samples: B::Vector<Block<F>>,
    point: B::Vector<F>,
    rate: B::Vector<F>,
    /// h ∫ rate dc and h ∫ x rate dc, as far as the panels have come.
    impulse: B::Vector<[F; 2]>,
    /// The rounding of those integrals, in units of the machine epsilon.
    blur: B::Vector<F>,
}

impl<F: Element, B: Storage> Inspector<F, B> {
    /// An inspector of paths with so many `terms`, for `len` components.
    pub fn new(len: usize, terms: usize) -> Self {
        Self {
            path: Path::new(len, terms),
            step: (0.0, 0.0),
            samples: Buffer::filled(Block::default(), len),
            point: zeros(len),
            rate: zeros(len),
            impulse: Buffer::filled([F::zero(); 2], len),
            blur: zeros(len),
        }
    }

    /// The path of the step `h` from time `t`, to be written.
    pub fn path(&mut self, t: f64, h: f64) -> &mut Path<F, B> {
        self.step = (t, h);
        &mut self.path
    }

    fn time(&self, at: f64) -> F {
        F::constant(self.step.0 + at * self.step.1)
    }

    /// Watches the formula from the fraction `start` of the step to `end`.
    pub fn watch(&mut self, field: &dyn Watch<F>, start: f64, end: f64) -> Sighting {
        type Lanes<F> = Pack<F, <F as Number>::Isa>;
        let at = |lane| point(start, end, lane);
        let basis = legendre(
            Lanes::from_lanes(|lane| F::constant(2.0 * at(lane) - 1.0)),
            self.path.terms(),
        );
        for (i, sample) in self.samples.iter_mut().enumerate() {
            let terms = self.path.series(i).iter().zip(&basis).rev();
            let change = terms
                .fold(Lanes::zero(), |sum, (&a, &basis)| sum + Lanes::from_lanes(|_| a) * basis);
            *sample = Across::cell(Lanes::from_lanes(|_| self.path.start()[i]) + change);
        }
        field.watch(&Across::cell(Lanes::from_lanes(|lane| self.time(at(lane)))), &self.samples)
    }

    /// The first fraction of the step, between `from` and `to`, at which the formula has changed its piece.
    pub fn first_switch(&mut self, field: &dyn Watch<F>, from: f64, to: f64) -> Option<f64> {
        let (mut start, mut width) = (from, to);
        for _ in 0..MAX_PANELS {
            let end = (start + width).min(to);
            let Sighting { rough, switches, grazes } = self.watch(field, start, end);
            // A switch's own argument may hold a function that is not resolved.
            let finest = width <= GAPS as f64 * F::ULP;
            let marked = if finest { switches } else { switches | grazes | rough };
            let gap = marked.trailing_zeros() as usize;
            if marked == 0 && end == to {
                return None;
            } else if marked == 0 {
                (start, width) = (end, 2.0 * width);
            } else if finest {
                return Some(point(start, end, gap + 1));
            } else {
                let next = point(start, end, gap + 1);
                start = point(start, end, gap);
                width = next - start;
            }
        }
        // What has been seen is a step of its own.
        Some(start)
    }

    /// Whether H jumps within the fraction `sliver` of either end of the step from `y` by `increment`.
    pub fn jumps(&mut self, field: &mut dyn Watch<F>, increment: &[F], sliver: f64) -> bool {
        let first = field.energy(self.time(0.0), self.path.start());
        let [early, late, last] = [sliver, 1.0 - sliver, 1.0 + sliver].map(|at| {
            self.path.evaluate(at, &mut self.point);
            field.energy(self.time(at), &self.point)
        });
        let noise = field.energy_noise(self.time(1.0), &self.point, increment);
        // Over a sliver, a continuous H changes by about that share of its terms.
        let allowed = (noise + (last - first).abs()).times(1024.0 * sliver);
        (early - first).abs().larger((last - late).abs()) > allowed
    }

    /// How much of the motion the step's nodes have missed, relative to each component's peak, or
    /// `None` if the step holds too many features to tell.
    ///
    /// The rate is integrated along the path on panels that resolve every function, and on one
    /// panel. A wall that pushes and then pulls cancels in both, so the furthest that the integral
    /// strays from the path counts too: as a square, since that is its effect where it is small.
    pub fn missed(
        &mut self,
        field: &mut dyn Watch<F>,
        scales: &Scales<F, B>,
        increment: &[F],
    ) -> Option<f64> {
        self.impulse.fill([F::zero(); 2]);
        let (mut start, mut width, mut stray) = (0.0, 0.5, F::zero());
        // A component that has not moved has no scale of its own, and borrows its kind's widest.
        let half = increment.len().div_ceil(2);
        let widest = [0, half].map(|first| {
            scales
                .peak()
                .iter()
                .skip(first)
                .take(half)
                .copied()
                .fold(F::constant(F::TINY), F::larger)
        });
        for (blur, &weight) in self.blur.iter_mut().zip(scales.weight()) {
            *blur = (F::one() / weight).or_zero();
        }
        let size = |inspector: &Self, i: usize, change: F| {
            let own = inspector.path.start()[i].abs() + increment[i].abs();
            let asleep = scales.weight()[i] == F::zero();
            let per_peak =
                if asleep { F::one() / widest[i / half] } else { scales.per_peak(i, own) };
            let resolved = change.abs() - inspector.blur[i] * F::ulps(BLUR_ULPS);
            if change.finite() { resolved.larger(F::zero()) * per_peak } else { F::one() }
        };
        for _ in 0..MAX_PANELS {
            let end = f64::min(start + width, 1.0);
            let rough = self.watch(field, start, end).rough;
            if rough != 0 && width > 64.0 * F::ULP {
                width = (end - start) * f64::from(rough.trailing_zeros().max(2)) / GAPS as f64;
                continue;
            }
            self.integrate(field, start, end, 1.0);
            // Near a removable singularity the rate is noisier than at the step's nodes.
            self.rate.fill(F::zero());
            let (t, horizon) = (self.time(end), F::constant(((end - start) * self.step.1).abs()));
            field.spread_noise(t, &self.point, horizon, &mut self.rate);
            self.blur
                .iter_mut()
                .zip(self.rate.iter())
                .for_each(|(blur, noise)| *blur = *blur + noise.or_zero());
            self.path.change(end, &mut self.point);
            for i in 0..increment.len() {
                stray = size(self, i, self.impulse[i][0] - self.point[i]).larger(stray);
            }
            (start, width) = (end, 2.0 * width);
            if end == 1.0 || stray >= F::one() {
                if end == 1.0 {
                    self.integrate(field, 0.0, 1.0, -1.0);
                }
                let misses = self.impulse.iter().enumerate();
                let misses = misses.map(|(i, miss)| size(self, i, miss[0].abs() + miss[1].abs()));
                return Some(misses.fold(stray * stray, F::larger).into());
            }
        }
        None
    }

    /// Adds `sign` times the integrals over a panel to `impulse`.
    fn integrate(&mut self, field: &mut dyn Watch<F>, start: f64, end: f64, sign: f64) {
        for (x, weight) in GAUSS.iter().flat_map(|&[x, _, weight, _]| [(-x, weight), (x, weight)]) {
            let at = start + (end - start) * (1.0 + x) / 2.0;
            self.path.evaluate(at, &mut self.point);
            field.rate(self.time(at), &self.point, &mut self.rate);
            let share = sign * weight * (end - start) * self.step.1;
            for ([mean, moment], rate) in self.impulse.iter_mut().zip(self.rate.iter()) {
                let kick = rate.times(share);
                (*mean, *moment) = (*mean + kick, *moment + kick.times(2.0 * at - 1.0));
            }
        }
    }
}

/// Point `index` of the eight from `start` to exactly `end`.
fn point(start: f64, end: f64, index: usize) -> f64 {
    if index == GAPS { end } else { start + (end - start) * (index as f64 / GAPS as f64) }
}

/// What becomes of a fixed step that has missed this much: `Ok(true)` if it is taken but counted.
///
/// Past a millionth the miss is more than such a step's own error is likely to be. Past a
/// hundredth the trajectory is another one.
pub fn judge_fixed(missed: Option<f64>) -> Result<bool, crate::ErrorKind> {
    match missed {
        Some(missed) if missed < 1e-2 => Ok(missed > 1e-6),
        _ => Err(crate::ErrorKind::Unresolved),
    }
}
