//! A system's kernels together with its prepared parameters.

mod calls;
#[cfg(feature = "rayon")]
mod crew;
mod field;
mod lanes;
mod restraints;
mod single;
mod watch;

pub use calls::{is_brief, takes_packs};
pub use field::{Field, Nodes, Points, System, Watch};
pub use lanes::Packed;
pub use restraints::{Gauge, Projection, Restraints, round_off};
pub use watch::{GAPS, Sighting};

use crate::error::Fault;
use crate::flow::{self, Pattern, Shape, canonical};
use crate::kernels::{Input, Kernels, Parameters, Sizes};
use crate::number::{Arithmetic, Block, Dual, Number, Tier, Tracked};
use crate::storage::{Buffer, Item, Reserve, Storage};
use crate::vector::zeros;
use calls::{gradient, hessian_vector, is_long};
use restraints::Projector;

/// A vector of the length of `K`'s state.
type Vector<K, T> = <<K as Kernels>::Storage as Storage>::Vector<T>;
type Reserved<K, T> = <<K as Kernels>::Storage as Storage>::Reserve<Scratch<K, T>>;

/// The kernels `K` with their tables, for one trajectory in each lane of `T`.
pub struct Model<K: Kernels, T: Number> {
    tables: Tables<K, T>,
    /// With a constant mass, the diagonal of its inverse and then the velocities at p = 0.
    mass: Vector<K, T>,
    tier: Tier,
    plain: Reserved<K, T>,
    tracked: Reserved<K, Tracked<T>>,
    dual: Reserved<K, Dual<T>>,
    packed: Reserved<K, Block<T::Scalar>>,
    projector: <K::Storage as Storage>::Reserve<Projector<K, T>>,
}

/// What [`Parameters::prepare`] writes.
pub struct Tables<K: Kernels, T: Number> {
    constants: K::Constants<T>,
    indices: K::Indices,
    sizes: Sizes,
    pattern: Pattern,
    #[cfg(feature = "rayon")]
    crew: crew::Crew<T>,
}

impl<K: Kernels, T: Number> Clone for Tables<K, T> {
    fn clone(&self) -> Self {
        Self {
            constants: self.constants.clone(),
            indices: self.indices.clone(),
            sizes: self.sizes,
            pattern: self.pattern.clone(),
            #[cfg(feature = "rayon")]
            crew: self.crew.clone(),
        }
    }
}

/// The argument and the result of a kernel in another number type, and the flow's working space.
struct Scratch<K: Kernels, T: Item> {
    point: Vector<K, T>,
    result: Vector<K, T>,
    flow: Vector<K, T>,
}

impl<K: Kernels, T: Item> Scratch<K, T> {
    /// The space for a system with these `tables`.
    #[inline(always)]
    fn new(zero: T, tables: &Tables<K, impl Number>) -> Self {
        Self::with_only([true, true], zero, tables)
    }

    /// The flow's space, and the point and the result if they are `wanted`.
    #[inline(always)]
    fn with_only(wanted: [bool; 2], zero: T, tables: &Tables<K, impl Number>) -> Self {
        let len = tables.sizes.state;
        let vector = |wanted| Buffer::filled(zero, if wanted { len } else { 0 });
        let flow = Buffer::filled(zero, flow::workspace_len(tables.shape(), len));
        Self { point: vector(wanted[0]), result: vector(wanted[1]), flow }
    }
}

impl<K: Kernels, T: Item> Clone for Scratch<K, T> {
    fn clone(&self) -> Self {
        Self { point: self.point.clone(), result: self.result.clone(), flow: self.flow.clone() }
    }
}

impl<K: Kernels, T: Number> Clone for Model<K, T> {
    fn clone(&self) -> Self {
        Self {
            tables: self.tables.clone(),
            mass: self.mass.clone(),
            tier: self.tier,
            plain: self.plain.clone(),
            tracked: self.tracked.clone(),
            dual: self.dual.clone(),
            packed: self.packed.clone(),
            projector: self.projector.clone(),
        }
    }
}

impl<K: Kernels, T: Number> Tables<K, T> {
    #[inline(always)]
    fn at<'a, A: Arithmetic<Constant = T>>(&'a self, t: A::Real, y: &'a [A::Real]) -> Input<'a, A> {
        Input { constants: &self.constants, indices: &self.indices, t, y }
    }

    #[inline(always)]
    fn shape(&self) -> Shape<'_, K> {
        self.pattern.shape(&self.sizes)
    }

    /// Turns the gradient in `scratch` into y′, in any arithmetic.
    #[inline(always)]
    fn drive<A: Arithmetic<Constant = T>>(&self, t: A::Real, scratch: &mut Scratch<K, A::Real>)
    where
        A::Real: Item,
    {
        let Scratch { point, result, flow } = scratch;
        flow::rate::<K, A>(self.at(t, point), result, self.shape(), flow);
    }
}

impl<K: Kernels, T: Number> Model<K, T> {
    const CANONICAL: bool = K::STRUCTURE.mechanics.is_canonical();

    /// A model whose tables are zero. Fill them with [`Self::fill`].
    #[inline(never)]
    pub fn new(sizes: Sizes) -> Self {
        Self::around(Tables {
            constants: zeros(sizes.constants),
            indices: Buffer::filled(0, sizes.indices),
            sizes,
            pattern: Pattern::default(),
            #[cfg(feature = "rayon")]
            crew: crew::Crew::new(),
        })
    }

    /// The model with the working space that `tables` need.
    #[inline(always)]
    fn around(tables: Tables<K, T>) -> Self {
        let (zero, general, sizes) = (T::zero(), !Self::CANONICAL, tables.sizes);
        Self {
            mass: zeros(if const { K::STRUCTURE.constant_mass } { sizes.state } else { 0 }),
            tier: Tier::detect(),
            plain: Reserve::new(|| Scratch::new(zero, &tables)),
            tracked: Reserve::new(|| {
                Scratch::with_only(
                    [true, !K::STRUCTURE.constant_mass],
                    Tracked::exact(zero),
                    &tables,
                )
            }),
            dual: Reserve::new(|| {
                Scratch::with_only([general; 2], Dual { value: zero, slope: zero }, &tables)
            }),
            packed: Reserve::new(|| Scratch::with_only([false; 2], Block::default(), &tables)),
            projector: Reserve::new(|| Projector::new(&tables)),
            tables,
        }
    }

    /// Lets `write` fill the constants and the indices, and then reads the mass matrix off them.
    pub fn fill<R>(
        &mut self,
        write: impl FnOnce(&mut [T], &mut [usize]) -> Result<R, Fault>,
    ) -> Result<R, Fault> {
        let Tables { constants, indices, sizes, .. } = &mut self.tables;
        let written = write(&mut constants[..sizes.constants], &mut indices[..sizes.indices])?;
        #[cfg(feature = "rayon")]
        if const { K::DIVISIBLE } {
            self.tables.crew.plan::<K>(&self.tables.indices, self.tables.sizes.state);
        }
        if const { K::STRUCTURE.constant_mass } {
            self.read_mass();
        }
        if const { K::STRUCTURE.mechanics.invariants } {
            self.tables.check_invariant_count()?;
        }
        #[cfg(feature = "alloc")]
        if const { K::STRUCTURE.mechanics.has_matrix() && <K::Storage as Storage>::LEN.is_none() } {
            self.find_pattern();
        }
        Ok(written)
    }

    /// Finds the pattern of the flow's matrix and makes room for it, if the indices have changed.
    #[cfg(feature = "alloc")]
    fn find_pattern(&mut self) {
        let Tables { constants, indices, sizes, pattern, .. } = &mut self.tables;
        let new = self.plain.with(
            || unreachable!("the heap keeps its working space"),
            |Scratch { point: y, .. }| {
                pattern.find::<K, crate::number::Plain<T>>(
                    Input { constants, indices, t: T::zero(), y },
                    sizes,
                )
            },
        );
        if new {
            *self = Self::around(self.tables.clone());
        }
    }

    /// The velocities are linear in the momenta and depend on nothing else.
    fn read_mass(&mut self) {
        let (tables, mass) = (&self.tables, &mut self.mass);
        self.plain.with(
            || Scratch::new(T::zero(), tables),
            |Scratch { point, result, .. }| {
                point.fill(T::zero());
                mass.fill(T::zero());
                canonical::halves_mut(mass).1.fill(T::one());
                hessian_vector(tables, T::zero(), point, mass, result);
                canonical::halves_mut(mass).0.copy_from_slice(canonical::halves(result).1);
                gradient(tables, T::zero(), point, result);
                canonical::halves_mut(mass).1.copy_from_slice(canonical::halves(result).1);
            },
        );
    }

    /// The lengths of the state and the tables.
    #[inline(always)]
    pub fn sizes(&self) -> Sizes {
        self.tables.sizes
    }

    /// The parameters, and the terms made of them alone.
    pub fn constants(&self) -> &[T] {
        &self.tables.constants[..self.tables.sizes.constants]
    }

    /// The run-time sizes and the integer tables.
    pub fn indices(&self) -> &[usize] {
        &self.tables.indices[..self.tables.sizes.indices]
    }

    /// Calls `step`. There are no threads to share it.
    #[cfg(not(feature = "rayon"))]
    #[inline(always)]
    pub fn in_pool<R>(&mut self, step: impl FnOnce(&mut Self) -> R) -> R {
        step(self)
    }

    /// The instruction set to compute with.
    #[inline(always)]
    pub fn tier(&self) -> Tier {
        self.tier
    }

    /// The arguments of a kernel that is to be inlined into a hot loop.
    #[inline(always)]
    pub fn at<'a, A: Arithmetic<Constant = T>>(
        &'a self,
        t: A::Real,
        y: &'a [A::Real],
    ) -> Input<'a, A> {
        self.tables.at(t, y)
    }
}

impl<K: Kernels> Model<K, K::Scalar> {
    /// Takes the parameters of `system`, whose sizes are the model's.
    pub fn load<S>(&mut self, system: &S) -> Result<(), Fault>
    where
        K: Parameters<S>,
    {
        self.fill(|constants, indices| K::prepare(system, constants, indices))
    }

    /// A hash that stays the same while the tables do, and each constant keeps its power of 4.
    pub fn magnitudes(&self) -> u64 {
        let powers = self.constants().iter().map(|&constant| constant.into().abs().to_bits() >> 53);
        let words = powers.chain(self.indices().iter().map(|&index| index as u64));
        words.fold(0, |hash: u64, word| {
            (hash.rotate_left(5) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15)
        })
    }
}
