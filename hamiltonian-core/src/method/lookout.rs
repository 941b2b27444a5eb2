//! The look between the nodes of a solved step, for M_k and for lanes.

use super::hbvm::Solver;
use crate::kernels::Kernels;
use crate::layout::Layout;
use crate::model::{GAPS, Model, Sighting, Watch};
use crate::number::{Across, Arithmetic, Block, Element, Isa, Number, Pack, Spread};
use crate::orbit::Span;
use crate::path::legendre;
use crate::storage::{Buffer, Reserve, Storage};

/// The change of state along a solved step: Σⱼ mⱼ (Lⱼ₊₁ − Lⱼ₋₁)/2, with L₋₁ = −1.
pub trait Curve<T> {
    /// Calls `write(i, mⱼ)` for each component i. mⱼ is h times moment `j` of the rate.
    fn moments(&self, j: usize, write: impl FnMut(usize, T));
}

impl<T: Number, B: Storage, L: Layout<T>> Curve<T> for Solver<T, B, L> {
    #[inline(always)]
    fn moments(&self, j: usize, write: impl FnMut(usize, T)) {
        self.equation().moments(self.equation().form(), j, write);
    }
}

/// Room for eight evenly spaced points of a curve.
#[derive(Clone)]
pub struct Lookout<F: Element, B: Storage>(B::Reserve<B::Vector<Block<F>>>);

impl<F: Element, B: Storage> Lookout<F, B> {
    pub fn new(len: usize) -> Self {
        Self(Reserve::new(|| Buffer::filled(Block::default(), len)))
    }

    /// Watches one `lane` of the step `span` from `y`, along a `curve` of this `degree`. The look
    /// begins at the fraction `from` of the step, which may be negative.
    #[inline(always)]
    pub fn sight<K: Kernels<Scalar = F>, T: Number<Scalar = F>, I: Isa>(
        &mut self,
        model: &Model<K, F>,
        (span, y, lane): (Span<T>, &[T], usize),
        (curve, degree): (&impl Curve<T>, usize),
        from: f64,
    ) -> Sighting {
        let share = Pack::<F, I>::from_lanes(
            #[inline(always)]
            |point| F::constant(from + (1.0 - from) * point as f64 / GAPS as f64),
        );
        let basis = legendre(share + share - Pack::one(), degree + 1);
        self.0.with(
            #[inline(always)]
            || Buffer::filled(Block::default(), y.len()),
            #[inline(always)]
            |cells| {
                let samples = &mut Across::<F, I>::view_mut(cells)[..y.len()];
                for i in 0..y.len() {
                    samples[i] = Across::lift(y[i].lane(lane));
                }
                for j in 0..degree {
                    let shape =
                        if j == 0 { share } else { (basis[j + 1] - basis[j - 1]).times(0.5) };
                    curve.moments(
                        j,
                        #[inline(always)]
                        |i, moment| {
                            samples[i] =
                                Across::<F, I>::lift(moment.lane(lane)).fma::<I>(shape, samples[i])
                        },
                    );
                }
                let (t, h) = (Across::lift(span.t.lane(lane)), Across::lift(span.h.lane(lane)));
                model.watch(&Across::cell(share.fma::<I>(h, t)), cells)
            },
        )
    }
}
