//! A system at eight nodes of one trajectory: in the lanes of packs, or one node after another.

use core::marker::PhantomData;

use super::{Field, Model, Nodes, Points, Scratch, Sighting, Watch};
use crate::flow::{self, canonical::Mass};
use crate::kernels::{Kernels, Structure};
use crate::layout::Parallel;
use crate::number::{Across, Block, Isa, Number, Spread, Task, WIDTH};
use crate::storage::Reserve;

type Cell<K> = Block<<K as Kernels>::Scalar>;

impl<K: Kernels> Model<K, K::Scalar> {
    /// Whether the formula is worth compiling for AVX-512. In a debug build none is.
    pub const WIDE: bool = !super::is_long::<K>() && !cfg!(debug_assertions);

    /// Replaces each node's column of `cells` by `apply(t, y, column, working space)`, which
    /// returns the power there.
    fn node_by_node(
        &mut self,
        at: Points<'_, Cell<K>>,
        (cells, power): (&mut [Cell<K>], &mut Cell<K>),
        apply: impl Fn(&super::Tables<K, K::Scalar>, K::Scalar, &mut Scratch<K, K::Scalar>) -> K::Scalar,
    ) {
        let Self { tables, plain, .. } = self;
        plain.with(
            || Scratch::new(Number::zero(), tables),
            |scratch| {
                for node in 0..at.count {
                    for (i, cell) in cells.iter().enumerate() {
                        (scratch.point[i], scratch.result[i]) =
                            (at.y[i].lanes()[node], cell.lanes()[node]);
                    }
                    let found = apply(tables, at.t.lanes()[node], scratch);
                    // Spare lanes have to be finite, since they are multiplied by 0.
                    let lanes = node..if node + 1 == at.count { WIDTH } else { node + 1 };
                    set_lanes(core::slice::from_mut(power), &[found], lanes.clone());
                    set_lanes(cells, &scratch.result, lanes);
                }
            },
        );
    }
}

#[inline(never)]
fn set_lanes<F: crate::number::Element>(
    cells: &mut [Block<F>],
    values: &[F],
    range: core::ops::Range<usize>,
) {
    for (cell, &value) in cells.iter_mut().zip(values) {
        let mut lanes = *cell.lanes();
        lanes[range.clone()].fill(value);
        *cell = Block::new(&lanes);
    }
}

impl<K: Kernels> Nodes<K::Scalar, Parallel> for Model<K, K::Scalar> {
    fn gradients(&mut self, at: Points<'_, Cell<K>>, out: &mut [Cell<K>], power: &mut Cell<K>) {
        self.node_by_node(at, (out, power), |tables, t, scratch| {
            super::gradient(tables, t, &scratch.point, &mut scratch.result)
        });
    }

    fn rates(&mut self, at: Points<'_, Cell<K>>, effort: &mut [Cell<K>], power: &mut Cell<K>) {
        if const { !Self::CANONICAL } {
            self.node_by_node(at, (effort, power), |tables, t, Scratch { point, result, flow }| {
                Self::drive(tables, t, point, result, flow)
            });
        }
    }
}

impl<K: Kernels> Watch<K::Scalar> for Model<K, K::Scalar> {
    fn watch(&self, t: &Cell<K>, y: &[Cell<K>]) -> Sighting {
        if const { K::STRUCTURE.watched } {
            self.tier.dispatch(Look { model: self, t, y })
        } else {
            Sighting::default()
        }
    }
}

struct Look<'a, K: Kernels> {
    model: &'a Model<K, K::Scalar>,
    t: &'a Cell<K>,
    y: &'a [Cell<K>],
}

impl<K: Kernels> Task for Look<'_, K> {
    type Output = Sighting;
    const WIDE: bool = false;

    #[inline(always)]
    fn perform<I: Isa>(self) -> Sighting {
        super::calls::try_shared!(self.model.tables.shared_watch::<I>(self.t, self.y));
        let (t, mut sighting) = (Across::<_, I>::load(*self.t), Sighting::default());
        K::watch(self.model.at::<Across<_, I>>(t, Across::view(self.y)), &mut sighting);
        sighting
    }
}

/// A model whose nodes go through the kernels in packs, with the instructions of `I`.
pub struct Packed<'a, K: Kernels, I>(&'a mut Model<K, K::Scalar>, PhantomData<I>);

impl<'a, K: Kernels, I: Isa> Packed<'a, K, I> {
    #[inline(always)]
    pub fn new(model: &'a mut Model<K, K::Scalar>) -> Self {
        Self(model, PhantomData)
    }
}

impl<K: Kernels, I: Isa> Nodes<K::Scalar, Parallel> for Packed<'_, K, I> {
    #[inline(always)]
    fn gradients(&mut self, at: Points<'_, Cell<K>>, out: &mut [Cell<K>], power: &mut Cell<K>) {
        let found = self.0.hot_efforts::<I>(*at.t, at.y, out);
        *power = if const { K::STRUCTURE.time.is_some() } {
            Across::cell(found)
        } else {
            Block::default()
        };
    }

    #[inline(always)]
    fn rates(&mut self, at: Points<'_, Cell<K>>, effort: &mut [Cell<K>], power: &mut Cell<K>) {
        if const { Model::<K, K::Scalar>::CANONICAL } {
            return;
        }
        let Model { tables, packed, .. } = &mut *self.0;
        I::run(
            #[inline(always)]
            || {
                let at = tables.at::<Across<_, I>>(Across::load(*at.t), Across::view(at.y));
                *power = Across::cell(packed.with(
                    #[inline(always)]
                    || Scratch::new(Block::default(), tables),
                    #[inline(always)]
                    |scratch| {
                        flow::rate::<K, _>(
                            at,
                            Across::view_mut(effort),
                            tables.shape(),
                            Across::view_mut(&mut scratch.flow),
                        )
                    },
                ));
            },
        );
    }
}

impl<K: Kernels, I: Isa> Watch<K::Scalar> for Packed<'_, K, I> {
    #[inline(always)]
    fn watch(&self, t: &Cell<K>, y: &[Cell<K>]) -> Sighting {
        self.0.watch(t, y)
    }
}

/// Single points are the model's business.
macro_rules! forward {
    ($(fn $name:ident($($mutable:ident)? ; $($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        #[inline(always)]
        fn $name(&$($mutable)? self, $($argument: $type),*) -> $result {
            self.0.$name($($argument),*)
        }
    )*};
}

impl<K: Kernels<Scalar = F>, F: crate::number::Element, I: Isa> Field<F> for Packed<'_, K, I> {
    #[inline(always)]
    fn energy(&self, t: F, y: &[F]) -> F {
        if const { super::is_brief::<K>() } {
            self.0.hot_energy::<I>(t, y)
        } else {
            self.0.energy(t, y)
        }
    }

    forward! {
        fn erased(mut;) -> &mut dyn Field<F>;
        fn structure(;) -> &'static Structure;
        fn restraints(mut;) -> Option<&mut dyn super::Restraints<F>>;
        fn mass(;) -> Option<Mass<'_, F>>;
        fn gradient(; t: F, y: &[F], out: &mut [F]) -> F;
        fn rate(mut; t: F, y: &[F], out: &mut [F]) -> ();
        fn rate_along(mut; t: F, y: &[F], v: &[F], out: &mut [F]) -> ();
        fn energy_noise(mut; t: F, y: &[F], change: &[F]) -> F;
        fn spread_noise(mut; t: F, y: &[F], horizon: F, noise: &mut [F]) -> ();
    }
}
