//! Dirac's projection on the constraints g(q) = 0 and their rates ġ = ∇g · ∂H/∂p = 0.
//!
//! It adds J (∇g λ + ∇ġ μ) to a vector. With G = ∂g/∂q, A = ∂ġ/∂q and W = ∂ġ/∂p, both multipliers
//! come from the one symmetric matrix S = G Wᵀ, which is G M⁻¹ Gᵀ for a mass M:
//!
//! ```text
//! S μ = −G q′,            q′ ← q′ + Wᵀ μ,   p′ ← p′ − Aᵀ μ
//! S λ = A q′ + W p′,                        p′ ← p′ − Gᵀ λ
//! ```

use super::canonical::halves_mut;
use super::pattern::Part::{self, A as RateInQ, G as Gradient, W as RateInP};
use super::{Shape, Skyline};
use crate::kernels::{Input, Kernels};
use crate::number::{Arithmetic, Real};

/// The constraints, linearised at a point.
pub struct Dirac<'a, K, A: Arithmetic> {
    shape: Shape<'a, K>,
    slopes: &'a [A::Real],
    factors: Skyline<'a, K, A>,
    multipliers: &'a mut [A::Real],
}

impl<'a, K: Kernels, A: Arithmetic> Dirac<'a, K, A> {
    /// Linearises at `at`, in the room that [`with_room`](super::with_room) gives.
    #[inline(always)]
    pub fn new(
        at: Input<'_, A>,
        shape: Shape<'a, K>,
        multipliers: &'a mut [A::Real],
        entries: &'a mut [A::Real],
    ) -> Self {
        let entries = &mut entries[..shape.slopes_len() + shape.matrix_len()];
        entries.fill(Real::constant(0.0));
        let ((slopes, matrix), mut call) = (entries.split_at_mut(shape.slopes_len()), 0);
        if shape.order() > 0 {
            K::constraints(
                at,
                #[inline(always)]
                |_, _| {},
                #[inline(always)]
                |row, column, term| {
                    let place = shape.slope(call, row, column);
                    (slopes[place], call) = (slopes[place] + term, call + 1);
                },
            );
        }
        shape.for_each_product(
            #[inline(always)]
            |[g, w, s]| matrix[s] = A::mul_add(slopes[g], slopes[w], matrix[s]),
        );
        Self { shape, slopes, factors: Skyline::factor(shape, matrix), multipliers }
    }

    /// The factors of S.
    #[inline(always)]
    pub fn factors(&self) -> &Skyline<'a, K, A> {
        &self.factors
    }

    /// Makes `v` tangent to the constraints and their rates.
    #[inline(always)]
    pub fn project(&mut self, v: &mut [A::Real]) {
        self.cancel(
            v,
            #[inline(always)]
            |_| Real::constant(0.0),
        );
    }

    /// Makes `v` a move that cancels `defect(row)` in each row of the constraints, to first order.
    #[inline(always)]
    pub fn cancel(&mut self, v: &mut [A::Real], defect: impl Fn(usize) -> A::Real) {
        let (q, p) = halves_mut(v);
        for j in 0..self.multipliers.len() {
            self.multipliers[j] = defect(2 * j);
        }
        self.gather(Gradient, q);
        self.factors.solve(self.multipliers);
        self.subtract::<false>(RateInP, q);
        self.subtract::<true>(RateInQ, p);

        for j in 0..self.multipliers.len() {
            self.multipliers[j] = defect(2 * j + 1);
        }
        self.gather(RateInQ, q);
        self.gather(RateInP, p);
        self.factors.solve(self.multipliers);
        self.subtract::<false>(Gradient, p);
    }

    /// `multipliers += part × v`.
    #[inline(always)]
    fn gather(&mut self, part: Part, v: &[A::Real]) {
        let (slopes, sums) = (self.slopes, &mut *self.multipliers);
        self.shape.for_each_slope(
            part,
            #[inline(always)]
            |place, j, i| sums[j] = A::mul_add(slopes[place], v[i], sums[j]),
        );
    }

    /// `v −= partᵀ × multipliers`, or the `OPPOSITE`.
    #[inline(always)]
    fn subtract<const OPPOSITE: bool>(&self, part: Part, v: &mut [A::Real]) {
        self.shape.for_each_slope(
            part,
            #[inline(always)]
            |place, j, i| {
                let slope = if OPPOSITE { self.slopes[place] } else { -self.slopes[place] };
                v[i] = A::mul_add(slope, self.multipliers[j], v[i]);
            },
        );
    }
}
