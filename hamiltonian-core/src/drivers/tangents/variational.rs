//! The variational equation along one step, as a system of its own: dv/dc = h (∂y′/∂y) v, where
//! c is the fraction of the step.

use alloc::vec;
use alloc::vec::Vec;

use crate::flow::canonical::Mass;
use crate::kernels::Structure;
use crate::model::{Field, Nodes, Points, Sighting, Watch};
use crate::number::{Block, Element, Parallel, WIDTH};
use crate::path::Path;
use crate::storage::Storage;

/// The states at which a step has been linearised, since every vector asks for the same ones.
pub struct Stations<F> {
    fractions: Vec<F>,
    states: Vec<F>,
    /// A vector at one node, and its rate.
    vector: Vec<F>,
    rate: Vec<F>,
}

impl<F: Element> Stations<F> {
    pub fn new(len: usize) -> Self {
        let (vector, rate) = (vec![F::zero(); len], vec![F::zero(); len]);
        Self { fractions: Vec::new(), states: Vec::new(), vector, rate }
    }

    /// Forgets the states.
    pub fn clear(&mut self) {
        self.fractions.clear();
        self.states.clear();
    }
}

/// The equation along the `path` of the `step` (t, h) of `field`.
pub struct Variational<'a, F: Element, B: Storage> {
    pub field: &'a mut dyn Field<F>,
    pub structure: &'static Structure,
    pub step: (f64, f64),
    pub path: &'a Path<F, B>,
    /// The metric, in which a vector is solved to round-off.
    pub weights: &'a [f64],
    pub stations: &'a mut Stations<F>,
}

impl<F: Element, B: Storage> Field<F> for Variational<'_, F, B> {
    fn structure(&self) -> &'static Structure {
        self.structure
    }

    fn mass(&self) -> Option<Mass<'_, F>> {
        None
    }

    /// Nothing is conserved, and a constant passes every audit.
    fn energy(&self, _: F, _: &[F]) -> F {
        F::zero()
    }

    fn gradient(&self, _: F, _: &[F], out: &mut [F]) -> F {
        out.fill(F::zero());
        F::zero()
    }

    fn rate(&mut self, c: F, v: &[F], out: &mut [F]) {
        let (Stations { fractions, states, .. }, (t, h), n) =
            (&mut *self.stations, self.step, v.len());
        let place = fractions.iter().position(|&known| known == c).unwrap_or(fractions.len());
        if place == fractions.len() {
            fractions.push(c);
            states.resize((place + 1) * n, F::zero());
            self.path.evaluate(c.into(), &mut states[place * n..]);
        }
        self.field.rate_along(F::constant(t + c.into() * h), &states[place * n..][..n], v, out);
        out.iter_mut().for_each(|rate| *rate = rate.times(h));
    }

    fn rate_along(&mut self, c: F, _: &[F], v: &[F], out: &mut [F]) {
        self.rate(c, v, out);
    }

    fn energy_noise(&mut self, _: F, _: &[F], _: &[F]) -> F {
        F::zero()
    }

    /// Each component is held to the rounding of the vector's length.
    fn spread_noise(&mut self, _: F, _: &[F], _: F, noise: &mut [F]) {
        let sizes = noise.iter().zip(self.weights).map(|(&noise, weight)| noise.into() * weight);
        let length = sizes.fold(0.0, f64::max);
        for (noise, weight) in noise.iter_mut().zip(self.weights) {
            *noise = F::constant(length / weight).smaller(F::ulps(1.0 / F::TINY));
        }
    }
}

impl<F: Element, B: Storage> Nodes<F, Parallel> for Variational<'_, F, B> {
    fn field(&mut self) -> &mut dyn Field<F> {
        self
    }

    /// The rate itself stands for the effort.
    fn gradients(&mut self, at: Points<'_, Block<F>>, out: &mut [Block<F>], power: &mut Block<F>) {
        let mut vector = core::mem::take(&mut self.stations.vector);
        let mut rates = core::mem::take(&mut self.stations.rate);
        let n = vector.len();
        rates.resize(WIDTH * n, F::zero());
        for (node, rate) in rates.chunks_exact_mut(n).enumerate().take(at.count) {
            (0..n).for_each(|i| vector[i] = at.y[i].lanes()[node]);
            self.rate(at.t.lanes()[node], &vector, rate);
        }
        for i in 0..n {
            // Spare lanes repeat the last node.
            let lanes: [F; WIDTH] =
                core::array::from_fn(|node| rates[node.min(at.count - 1) * n + i]);
            out[i] = Block::new(&lanes);
        }
        (self.stations.vector, self.stations.rate, *power) = (vector, rates, Block::default());
    }

    fn rates(&mut self, _: Points<'_, Block<F>>, _: &mut [Block<F>], power: &mut Block<F>) {
        *power = Block::default();
    }
}

impl<F: Element, B: Storage> Watch<F> for Variational<'_, F, B> {
    fn watch(&self, _: &Block<F>, _: &[Block<F>]) -> Sighting {
        Sighting::default()
    }
}
