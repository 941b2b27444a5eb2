//! The equation of a step of HBVM(k, s).
//!
//! The step's path σ is a polynomial whose rate has degree below s, with moments mⱼ:
//!
//! ```text
//! σ(c) = y₀ + h ∫₀ᶜ Σⱼ (2j + 1) mⱼ Lⱼ
//! eⱼ   = Σₗ bₗ Lⱼ(cₗ) ∇H(σ(cₗ))                on the k Gauss nodes
//! mⱼ   = Σᵢ bᵢ Lⱼ(cᵢ) flow(σ(cᵢ), e(cᵢ))       on the s Gauss nodes; J eⱼ if canonical
//! ```
//!
//! H changes by h ∫ ∇H · σ′ = h Σᵢ bᵢ e(cᵢ) · flow(σ(cᵢ), e(cᵢ)), which is the work alone if the
//! k nodes are exact. A *sweep* evaluates the right side, Φ(m).
//!
//! With k = s the effort e is the gradient itself, and the rates at the nodes serve as unknowns,
//! for a quarter of the work.

use super::cells::{combine, project};
use super::frame::{Form, Frame};
use super::tableau::{Rule, Tableau};
use crate::flow::canonical::{self, Mass, halves};
use crate::layout::Layout;
use crate::model::{Nodes, Points};
use crate::number::{Isa, Mask, Number, Row, Spread, WIDTH};
use crate::orbit::{Orbit, Span};
use crate::path::{Path, legendre};
use crate::record::Record;
use crate::storage::{Buffer, Storage};
use crate::vector::cut;

/// The most moments that are continued into the next step. Higher ones are magnified too much.
pub const PREDICTED_TERMS: usize = 8;

/// Moment j moves the path by about 1/(j + 1) of itself.
const LEVERAGE: [Row; 2] = {
    let (mut rows, mut j) = ([Row::ZERO; 2], 0);
    while j < 2 * WIDTH {
        rows[j / WIDTH].0[j % WIDTH] = 1.0 / (j + 1) as f64;
        j += 1;
    }
    rows
};

/// The unknowns of a step, and the space to evaluate Φ.
#[derive(Clone)]
pub struct Equation<T: Number, B: Storage, L: Layout<T>> {
    /// The form of the last step.
    form: Form,
    frame: Frame<T, B>,
    /// The unknowns at the nodes.
    values: L::Stages<B>,
    moments: L::Stages<B>,
    /// Φ of the one or the other. Nodes that go in turn read from it, so it starts as the values.
    image: L::Stages<B>,
    /// σ at a group of nodes, and the gradient or the rate there.
    stage: B::Vector<L::Cell>,
    slope: B::Vector<L::Cell>,
    /// h times the mean power in the last sweep.
    work: T,
}

impl<T: Number, B: Storage, L: Layout<T>> Equation<T, B, L> {
    /// The equation for `len` components. If it is always `reduced`, half the room will do.
    pub fn new(tableau: &'static Tableau, len: usize, reduced: bool) -> Self {
        let width = if reduced { len / 2 } else { len };
        let (form, frame) = (Form::new::<T, L>(tableau, false, false), Frame::new(len, width));
        let rows = form.nodes.div_ceil(L::COUNT);
        let table = || Buffer::filled(L::empty(), rows * width);
        let vector = || Buffer::filled(L::empty(), width);
        let (values, moments, image) = (table(), table(), table());
        Self {
            form,
            frame,
            values,
            moments,
            image,
            stage: vector(),
            slope: vector(),
            work: T::zero(),
        }
    }

    #[inline(always)]
    pub fn form(&self) -> Form {
        self.form
    }

    /// h times the mean power in the last sweep.
    #[inline(always)]
    pub fn work(&self) -> T {
        self.work
    }

    /// The length of a row, the number of components with unknowns, and the groups of stages.
    #[inline(always)]
    fn lengths(&self, form: Form) -> (usize, usize, usize) {
        let n = self.stage.len();
        (n, self.frame.unknowns(form), form.stages.div_ceil(L::COUNT))
    }

    /// Sets up the step `span` from `orbit`, in a `form` that needs a `mass` if it is reduced.
    #[inline(always)]
    pub fn prepare(
        &mut self,
        form: Form,
        mass: Option<Mass<'_, T>>,
        orbit: &Orbit<T, B>,
        span: Span<T>,
    ) {
        self.frame.prepare(mass.filter(|_| form.reduced), orbit, span);
        self.form = form;
    }

    /// Measures changes of the unknowns by the `weight` of each component.
    #[inline(always)]
    pub fn weigh(&mut self, form: Form, weight: &[T]) {
        self.frame.weigh(form, weight);
    }

    /// Guesses the values by continuing the last step's moments, in the lanes of `known`, and as
    /// zero in the others. On that step's x axis, this one runs from `start` for 2 `ratio`,
    /// and past `limit` the guess stays as it is there.
    #[inline(always)]
    pub fn predict<A: Spread<T, Cell = L::Cell>>(
        &mut self,
        form: Form,
        known: T::Mask,
        [start, ratio, limit]: [T; 3],
    ) {
        if !known.any() {
            if L::IN_TURN {
                self.image.fill(L::empty());
            }
            return self.values.fill(L::empty());
        }
        let ((n, count, _), terms) = (self.lengths(form), form.stages.min(PREDICTED_TERMS));
        let rule = form.first;
        for group in 0..rule.count.div_ceil(L::COUNT) {
            let node = group * L::COUNT;
            let c = A::coefficients(&rule.c[node / WIDTH], node);
            let x = A::mul_add(A::lift(ratio + ratio), c, A::lift(start));
            let mut basis = legendre(x.smaller(A::lift(limit)), terms);
            for j in 1..terms {
                basis[j] = basis[j].times((2 * j + 1) as f64);
            }
            for i in 0..count {
                let sum = A::run(
                    #[inline(always)]
                    || {
                        let mut sum = A::lift(A::node(&self.moments[i], 0));
                        for j in 1..terms {
                            let moment = A::node(&self.moments[j / L::COUNT * n + i], j);
                            sum = A::mul_add(A::lift(moment), basis[j], sum);
                        }
                        sum
                    },
                );
                self.values[group * n + i] = A::cell(A::choose(known, sum, A::Real::zero()));
                if L::IN_TURN {
                    self.image[group * n + i] = self.values[group * n + i];
                }
            }
        }
    }

    /// Sets the image to Φ of the unknowns of `rule`, and in `lanes` the work.
    ///
    /// Only the rule that conserves energy projects the gradient before it takes the flow of that.
    #[inline(always)]
    pub fn sweep<A: Spread<T, Cell = L::Cell>, F: Nodes<T, L> + ?Sized>(
        &mut self,
        field: &mut F,
        (form, rule): (Form, &Rule),
        lanes: T::Mask,
    ) {
        let (structure, (n, count, groups)) = (field.structure(), self.lengths(form));
        let (canonical, stages) = (form.canonical, form.stages);
        let projected = rule.conserving;
        let (mut total, mut power) = (A::Real::zero(), L::empty());
        macro_rules! book_power {
            ($rule:expr, $node:expr) => {
                let weight = A::coefficients(&$rule.weight[$node / WIDTH], $node);
                total = A::mul_add(weight, A::load(power), total);
            };
        }
        for group in 0..rule.count.div_ceil(L::COUNT) {
            let node = group * L::COUNT;
            let values = if L::IN_TURN { &self.image } else { &self.values };
            let unknowns = if form.nodal { values } else { &self.moments };
            let t = self.frame.place::<A>(form, (rule, node), unknowns, &mut self.stage);
            let at = Points { t: &t, y: &self.stage, count: L::COUNT.min(rule.count - node) };
            let slope =
                if form.nodal { &mut self.image[group * n..][..n] } else { &mut *self.slope };
            field.gradients(at, slope, &mut power);
            book_power!(rule, node);
            if canonical && !form.reduced {
                turn::<T, A>(field.mass(), &self.stage, slope);
            } else if !canonical && !projected {
                field.rates(at, slope, &mut power);
                book_power!(rule, node);
            }
            if !form.nodal {
                project::<T, B, A>(
                    (rule, node),
                    &self.slope[..count],
                    (&mut self.image, n),
                    groups,
                );
            }
        }
        if !canonical && projected {
            let rule = &form.tableau.gauss;
            self.values.copy_from_slice(&self.image);
            for group in 0..groups {
                let node = group * L::COUNT;
                let t = self.frame.place::<A>(form, (rule, node), &self.moments, &mut self.stage);
                let matrix = &rule.value[node / WIDTH * stages..][..stages];
                for i in 0..n {
                    self.slope[i] =
                        A::cell(combine::<T, A>(matrix, node, |group| &self.values[group * n + i]));
                }
                let at = Points { t: &t, y: &self.stage, count: L::COUNT.min(stages - node) };
                field.rates(at, &mut self.slope, &mut power);
                book_power!(rule, node);
                project::<T, B, A>((rule, node), &self.slope, (&mut self.image, n), groups);
            }
        }
        if structure.time.is_some() || structure.mechanics.driven {
            self.work.update(lanes, self.frame.step() * A::total(total));
        }
    }

    /// Takes the image as the unknowns of `rule` in `lanes`, and returns the size of the change.
    #[inline(always)]
    pub fn accept_image<I: Isa>(&mut self, (form, rule): (Form, &Rule), lanes: T::Mask) -> T {
        let (n, count, _) = self.lengths(form);
        let groups = form.terms().div_ceil(L::COUNT);
        let unknowns = if form.nodal { &mut *self.values } else { &mut *self.moments };
        let (weights, mut size) =
            (if form.nodal { rule.weight } else { &LEVERAGE }, Number::zero());
        for group in 0..groups {
            cut!(count; new = self.image[group * n..], sensitivity = self.frame.sensitivity(); mut old = unknowns[group * n..]);
            let largest = L::replace::<B, I>(old, new, sensitivity, lanes);
            let weight =
                L::On::<I>::coefficients(&weights[group * L::COUNT / WIDTH], group * L::COUNT);
            size = if group == 0 { weight * largest } else { weight.fma::<I>(largest, size) };
        }
        L::On::<I>::total(size)
    }

    /// Sets the moments below `below` from the values.
    #[inline(always)]
    pub fn take_moments<A: Spread<T, Cell = L::Cell>>(&mut self, form: Form, below: usize) {
        let ((n, count, _), tableau) = (self.lengths(form), form.tableau);
        let wanted = below.min(tableau.stages).div_ceil(L::COUNT);
        let direct = form.nodes > form.stages;
        let rule = if direct { &tableau.quadrature } else { &tableau.gauss };
        for group in 0..rule.count.div_ceil(L::COUNT) {
            let (at, values) = ((rule, group * L::COUNT), &self.values[group * n..][..count]);
            project::<T, B, A>(at, values, (&mut self.moments, n), wanted);
        }
    }

    /// Calls `write(i, value)` with h times moment `j` of the rate of each component i. For j = 0
    /// that is the increment.
    #[inline(always)]
    pub fn moments(&self, form: Form, j: usize, write: impl FnMut(usize, T)) {
        let ((n, count, _), moments) = (self.lengths(form), &*self.moments);
        let rows = (
            #[inline(always)]
            |j: usize| &moments[j / L::COUNT * n..][..count],
            #[inline(always)]
            |row: &[L::Cell], j, i| L::node(&row[i], j),
        );
        self.frame.scaled_moments(form, (j, true), rows, write);
    }

    /// The same for the change that the image would make to them.
    #[inline(always)]
    pub fn shortfalls(&self, form: Form, j: usize, write: impl FnMut(usize, T)) {
        let ((n, count, _), tables) = (self.lengths(form), [&*self.image, &*self.moments]);
        let rows = (
            #[inline(always)]
            |j: usize| {
                (&tables[0][j / L::COUNT * n..][..count], &tables[1][j / L::COUNT * n..][..count])
            },
            #[inline(always)]
            |(new, old): (&[L::Cell], &[L::Cell]), j, i| L::node(&new[i], j) - L::node(&old[i], j),
        );
        self.frame.scaled_moments(form, (j, false), rows, write);
    }

    /// The times and σ at eight evenly spaced points. In the reduced form, only the coordinates.
    #[inline(always)]
    pub fn samples<A: Spread<T, Cell = L::Cell>>(&mut self, form: Form) -> (L::Cell, &[L::Cell]) {
        let at = (&form.tableau.samples, 0);
        (self.frame.place::<A>(form, at, &self.moments, &mut self.stage), &self.stage)
    }

    /// Starts from a state that stays where it is.
    pub fn clear(&mut self) {
        self.moments.fill(L::empty());
    }

    /// Each moment of each component, as its cell, its number and its place in s rows of n.
    fn places(&self) -> impl Iterator<Item = (usize, usize, usize)> + use<T, B, L> {
        let n = self.stage.len();
        (0..self.form.stages * n)
            .map(move |place| (place / n / L::COUNT * n + place % n, place / n, place))
    }

    /// Writes the moments, and Φ less them, each as s rows of n.
    #[inline(never)]
    pub fn write_residual(&self, moments: &mut [T], residual: &mut [T]) {
        for (cell, j, place) in self.places() {
            moments[place] = L::node(&self.moments[cell], j);
            residual[place] = L::node(&self.image[cell], j) - moments[place];
        }
    }

    /// Sets the image from s rows of n.
    #[inline(never)]
    pub fn set_image(&mut self, rows: &[T]) {
        self.places()
            .for_each(|(cell, j, place)| L::set_node(&mut self.image[cell], j, rows[place]));
    }

    pub fn visit(&mut self, record: &mut dyn Record<T>) {
        for (cell, j, _) in self.places() {
            let mut value = [L::node(&self.moments[cell], j)];
            record.cache("hbvm.moments", &mut value);
            L::set_node(&mut self.moments[cell], j, value[0]);
        }
    }
}

impl<F: crate::number::Element, B: Storage, L: Layout<F>> Equation<F, B, L> {
    /// Adds the change of state along the step to `path`, which holds its start.
    pub fn trace(&self, path: &mut Path<F, B>) {
        for j in 0..self.form.stages {
            self.moments(self.form, j, |i, moment| path.add_moment(i, j, moment));
        }
    }
}

/// `slope ← J slope`. With a constant `mass` it holds only ∂H/∂q.
#[inline(always)]
fn turn<T: Number, A: Spread<T>>(
    mass: Option<Mass<'_, T>>,
    stage: &[A::Cell],
    slope: &mut [A::Cell],
) {
    if let Some(mass) = mass {
        let (momenta, velocities) = (halves(stage).1, canonical::halves_mut(slope).1);
        for i in 0..velocities.len() {
            velocities[i] = A::cell(mass.velocity::<A>(i, A::load(momenta[i])));
        }
    }
    canonical::turn_with(
        slope,
        #[inline(always)]
        |cell| A::cell(-A::load(cell)),
    );
}
