//! What a solved step shows of its own error, and of what lies between its nodes.

use super::Solver;
use crate::layout::{Layout, Parallel};
use crate::method::hbvm::control::rough_root;
use crate::method::hbvm::equation::PREDICTED_TERMS;
use crate::method::hbvm::frame::Form;
use crate::model::{Nodes, Sighting, Watch};
use crate::number::{Element, Isa};
use crate::orbit::{Orbit, Span, extent, per_size};
use crate::storage::Storage;
use crate::vector::cut;

/// Moments within this many ulps of a component's resolution are noise.
const NOISE_ULPS: f64 = 4.0;

/// The parts of a solved step's residual, relative to the peak of each component.
#[derive(Clone, Copy)]
pub struct Residual {
    /// The highest moment.
    pub highest: f64,
    /// By how much other nodes change the two lowest.
    pub quadrature: [f64; 2],
}

impl<F: Element, B: Storage> Solver<F, B, Parallel> {
    /// What the formula's functions do between eight even points of the solved step.
    #[inline(always)]
    pub fn watch<I: Isa, S: Watch<F> + ?Sized>(&mut self, field: &S, form: Form) -> Sighting {
        let (t, samples) = self.equation.samples::<<Parallel as Layout<F>>::On<I>>(form);
        field.watch(&t, samples)
    }

    /// Measures the residual of the solved step. A polynomial's rule is exact, and needs no check.
    #[inline(always)]
    pub fn residual<I: Isa, S: Nodes<F, Parallel> + ?Sized>(
        &mut self,
        field: &mut S,
        orbit: &mut Orbit<F, B>,
        (form, span): (Form, Span<F>),
        stiff: bool,
    ) -> Residual {
        orbit.rescale_if_outgrown(field.erased(), span, &self.increment, self.horizon);
        let (structure, check) = (field.structure(), &form.tableau.check);
        let checked = structure.exact_degree.is_none() || !structure.mechanics.is_canonical();
        if checked {
            self.sweep::<I, S>(field, (form, check), false);
            orbit.counters().gradient_evaluations += check.count as u64;
        }
        let scales = orbit.scales();
        cut!(orbit.y().len(); y = orbit.y(), increment = self.increment, own = scales.weight(), peak = scales.peak(); mut weight = self.weight);
        for i in 0..y.len() {
            weight[i] = per_size(extent(y[i], increment[i]).larger(peak[i]), own[i]);
        }
        // A NaN, from a point outside the domain, is kept.
        macro_rules! largest_of {
            ($moments:ident, $j:expr, $own:ident) => {{
                let (mut most, mut poison) = (F::zero(), F::zero());
                self.equation.$moments(
                    form,
                    $j,
                    #[inline(always)]
                    |i, change: F| {
                        let resolved = change.abs() * $own[i] > F::ulps(NOISE_ULPS);
                        most =
                            F::select(resolved, change.abs() * weight[i], F::zero()).larger(most);
                        poison = poison + change;
                    },
                );
                if poison.finite() { most.into() } else { f64::INFINITY }
            }};
        }
        let highest: f64 = largest_of!(moments, form.tableau.stages - 1, own);
        if form.tableau.stages == PREDICTED_TERMS {
            // Outside its step Lⱼ grows as Rʲ, at x = (R + 1/R)/2, until the last term swamps the rest.
            let reach = rough_root(0.1 / highest, PREDICTED_TERMS - 1).max(1.0);
            self.limit = F::constant((reach + 1.0 / reach) / 2.0);
        }
        let quadrature = if checked {
            // Newton's method damps the noise of the rates, but other nodes see all of it.
            let own = if stiff { &self.blur[..y.len()] } else { own };
            [largest_of!(shortfalls, 0, own), largest_of!(shortfalls, 1, own)]
        } else {
            [0.0; 2]
        };
        Residual { highest, quadrature }
    }
}
