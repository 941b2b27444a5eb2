//! The interface between generated code and the methods.
//!
//! A kernel reads two tables that [`Parameters::prepare`] fills: `constants`, the parameters and
//! then the terms made of them alone, and `indices`, the run-time sizes and integer tables.

use crate::error::Fault;
use crate::number::{Arithmetic, Element, Float, Real};
use crate::state::State;
use crate::storage::{Buffer, Storage};

/// The `N` of a system whose state has its length only at run time.
pub const DYNAMIC: usize = 0;

/// What ties a user's type to its generated code. Only the macro implements this trait.
pub trait Formula<const N: usize>: Sized + Send + Sync {
    /// The number type of the state and the parameters: `f64` or `f32`.
    type Scalar: Float + Element;
    /// `SVector<Scalar, N>`, or `DVector<Scalar>` if `N` is [`DYNAMIC`].
    #[doc(hidden)]
    type __State: State<Self::Scalar, <Self::__Code as Kernels>::Storage>;
    /// A type of its own holds the kernels, so that their names cannot clash with a user's.
    #[doc(hidden)]
    type __Code: Kernels<Scalar = Self::Scalar> + Parameters<Self>;
}

/// The length of an array along one level.
#[derive(Clone, Copy, Debug)]
pub enum Extent {
    /// Known at compile time.
    Fixed(usize),
    /// The number at this place of `indices`.
    Stored(usize),
}

/// A name in the state.
#[derive(Clone, Copy, Debug)]
pub struct Variable {
    /// The name as the formula writes it.
    pub name: &'static str,
    /// None for a scalar, one for an array and two for an array of vectors, which is row-major.
    pub extents: &'static [Extent],
}

/// How the gradient of H drives the state.
#[derive(Clone, Copy, Debug)]
pub struct Mechanics {
    /// The state is coordinates and then as many momenta or velocities.
    pub paired: bool,
    /// The formula has `bracket` statements.
    pub brackets: bool,
    /// It has forces or sources, or is a Lagrangian whose momenta depend on time.
    pub driven: bool,
    /// The second half of the state holds velocities, and H stands for v ∂L/∂v − L.
    pub lagrangian: bool,
    /// It has `constraint` statements.
    pub constrained: bool,
    /// It has `invariant` statements.
    pub invariants: bool,
}

impl Mechanics {
    /// y′ = J ∇H, and nothing else.
    pub const CANONICAL: Self = Self {
        paired: true,
        brackets: false,
        driven: false,
        lagrangian: false,
        constrained: false,
        invariants: false,
    };

    /// Whether y′ = J ∇H.
    pub const fn is_canonical(self) -> bool {
        self.paired && !(self.brackets || self.driven || self.lagrangian || self.constrained)
    }

    /// Whether the rate needs a linear solve.
    pub(crate) const fn has_matrix(self) -> bool {
        self.lagrangian || self.constrained
    }

    /// Whether y′ = B(y) ∇H for a B that may have Casimirs, on whose levels the motion stays.
    pub(crate) const fn has_leaves(self) -> bool {
        self.brackets && !(self.driven || self.has_matrix())
    }

    /// Whether there is more to keep than the energy.
    pub(crate) const fn is_restrained(self) -> bool {
        self.constrained || self.invariants || self.has_leaves()
    }
}

/// What the macro has found out about a formula.
#[derive(Clone, Copy, Debug)]
pub struct Structure {
    /// The names of the state, in its order.
    pub variables: &'static [Variable],
    /// The name of time, if the formula declares it.
    pub time: Option<&'static str>,
    /// The highest degree of H, the constraints and the invariants, if the guarantee holds.
    pub exact_degree: Option<usize>,
    /// How the gradient drives the state.
    pub mechanics: Mechanics,
    /// y′ = J ∇H with H = T(p) + V(q, t), and the Hessian of T is constant and diagonal.
    pub constant_mass: bool,
    /// [`Kernels::watch`] reports something.
    pub watched: bool,
    /// [`Kernels::watch`] reports a switch or a stair.
    pub piecewise: bool,
    /// An index comes from a table, so the optimiser cannot vectorise its loop.
    pub indirect: bool,
    /// `(node, weight)` of M_k's rule on [−1, 1], ascending, with weights that sum to 1.
    pub rule: &'static [(f64, f64)],
    /// Arithmetic operations in one gradient, with a typical length for each loop.
    pub gradient_cost: usize,
    /// Arithmetic operations in one Hessian-vector product.
    pub hessian_vector_cost: usize,
    /// Arithmetic operations in the code of the gradient, with each loop counted once.
    pub code_size: usize,
    /// A hash of the formula's tokens and node count, the same in every release.
    pub fingerprint: u64,
}

/// The lengths that go with one value of a system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sizes {
    /// Components of the state.
    pub state: usize,
    /// Real numbers in the parameters, with which `constants` starts.
    pub parameters: usize,
    /// The length of `constants`.
    pub constants: usize,
    /// The length of `indices`.
    pub indices: usize,
    /// Constraints, with each turn of a `for` counted.
    pub constraints: usize,
    /// Invariants, counted likewise.
    pub invariants: usize,
}

/// Sees the argument of each operation that is not a polynomial of what varies.
pub trait Watcher<R> {
    /// Something is singular, or has a branch point, where `x` is 0.
    fn pole(&mut self, x: R);
    /// Something has the period 2π in `x`.
    fn phase(&mut self, x: R);
    /// Something grows, decays or levels off like exp(±x).
    fn exponent(&mut self, x: R);
    /// The formula changes its piece where `x` changes sign.
    fn switch(&mut self, x: R);
    /// The formula changes its piece where `x` passes a whole number.
    fn stair(&mut self, x: R);
}

/// The arguments that every kernel takes.
pub struct Input<'a, A: Arithmetic> {
    /// The parameters, and the terms made of them alone.
    pub constants: &'a [A::Constant],
    /// The run-time sizes and the integer tables.
    pub indices: &'a [usize],
    /// The time.
    pub t: A::Real,
    /// The state.
    pub y: &'a [A::Real],
}

impl<A: Arithmetic> Clone for Input<'_, A> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A: Arithmetic> Copy for Input<'_, A> {}

/// The code that `hamiltonian!` generates. Every vector has the length of the state.
///
/// A kernel always inlines, so that it uses its caller's instruction set.
pub trait Kernels: 'static {
    /// The number type of the state and the parameters.
    type Scalar: Element;
    /// `Small<N>` for up to 16 components, `Large<N>` for more, and `Heap` for a run-time size.
    type Storage: Storage;
    /// Room for `constants`: `Inline<T, C>`, `Spilled<T, C>` past 64 numbers, or `Boxed<T>`.
    type Constants<T: Copy + Send + Sync>: Buffer<T>;
    /// Room for `indices`, chosen likewise.
    type Indices: Buffer<usize>;
    /// What solvers may assume.
    const STRUCTURE: Structure;

    /// Whether it has the kernels that do a part of the work.
    const DIVISIBLE: bool = false;

    /// H less [`Self::energy_offset`].
    fn energy<A: Arithmetic>(at: Input<'_, A>) -> A::Real;

    /// The additive part of H that depends on neither state nor time.
    fn energy_offset(constants: &[Self::Scalar], indices: &[usize]) -> Self::Scalar;

    /// Overwrites `out` with ∇H and returns ∂H/∂t.
    fn gradient<A: Arithmetic>(at: Input<'_, A>, out: &mut [A::Real]) -> A::Real;

    /// Overwrites `out` with ∂H/∂q and returns ∂H/∂t.
    ///
    /// Called only with `constant_mass`. Here `at.y` and `out` may end after the coordinates.
    #[inline(always)]
    fn potential_gradient<A: Arithmetic>(at: Input<'_, A>, out: &mut [A::Real]) -> A::Real {
        Self::gradient(at, out)
    }

    /// Overwrites `out` with ∇²H v.
    fn hessian_vector<A: Arithmetic>(at: Input<'_, A>, v: &[A::Real], out: &mut [A::Real]);

    /// About how many operations of [`Self::effort_part`] are divided among the parts.
    fn divisible_work(_indices: &[usize]) -> usize {
        0
    }

    /// Adds `[index, count]`'s part of ∇H to `out`, or with `constant_mass` of ∂H/∂q alone. Returns
    /// the whole of ∂H/∂t.
    #[inline(always)]
    fn effort_part<A: Arithmetic>(_at: Input<'_, A>, _: [isize; 2], _: &mut [A::Real]) -> A::Real {
        Real::constant(0.0)
    }

    /// That part of [`Self::energy`]. Where H cannot be divided, the first has all of it.
    #[inline(always)]
    fn energy_part<A: Arithmetic>(at: Input<'_, A>, [index, _]: [isize; 2]) -> A::Real {
        if index == 0 { Self::energy(at) } else { Real::constant(0.0) }
    }

    /// That part of [`Self::watch`], likewise.
    #[inline(always)]
    fn watch_part<A: Arithmetic>(
        at: Input<'_, A>,
        [index, _]: [isize; 2],
        watcher: &mut impl Watcher<A::Real>,
    ) {
        if index == 0 {
            Self::watch(at, watcher);
        }
    }

    /// Adds that part of ∇²H v.
    #[inline(always)]
    fn hessian_part<A: Arithmetic>(
        _: Input<'_, A>,
        _: [isize; 2],
        _: &[A::Real],
        _: &mut [A::Real],
    ) {
    }

    /// Calls `add(row, column, term)` with terms that sum to ∇²H, in both triangles.
    fn hessian<A: Arithmetic>(at: Input<'_, A>, add: impl FnMut(usize, usize, A::Real));

    /// Shows `watcher` the arguments in H and in every statement, always in the same order.
    #[inline(always)]
    fn watch<A: Arithmetic>(_at: Input<'_, A>, _watcher: &mut impl Watcher<A::Real>) {}

    /// Overwrites `out` with B(y) `effort` + forces + sources, and returns the power of the last
    /// two. B holds the brackets, and J too if the state is paired. `effort` stands for ∇H
    /// wherever a statement says `effort` or `rate`. Called unless the system is canonical.
    ///
    /// For a Lagrangian the second half of `effort` is q′, and that of `out` is M v′:
    /// −∂H/∂q + (Aᵀ − A) q′ − ∂²L/∂v∂t + forces, with M = ∂²L/∂v² and A = ∂²L/∂v∂q.
    #[inline(always)]
    fn rate<A: Arithmetic>(
        _at: Input<'_, A>,
        _effort: &[A::Real],
        _out: &mut [A::Real],
    ) -> A::Real {
        Real::constant(0.0)
    }

    /// Calls `value(row, term)` and `slope(row, column, term)`, always in the same order, with
    /// terms that sum to the constraints and their gradients. Constraint j has row 2j, as its left
    /// side less its right side, and its rate along the flow has row 2j + 1.
    #[inline(always)]
    fn constraints<A: Arithmetic>(
        _at: Input<'_, A>,
        _value: impl FnMut(usize, A::Real),
        _slope: impl FnMut(usize, usize, A::Real),
    ) {
    }

    /// Like [`Self::constraints`], with one row for each invariant.
    #[inline(always)]
    fn invariants<A: Arithmetic>(
        _at: Input<'_, A>,
        _value: impl FnMut(usize, A::Real),
        _slope: impl FnMut(usize, usize, A::Real),
    ) {
    }
}

/// The generated code that reads and writes the fields of the system `S`.
pub trait Parameters<S>: Kernels {
    /// The start and end of the parameters that each of the last captures shares its name with.
    /// Checkpoints of format 1 hold one value for both.
    const REPEATED_CAPTURES: &'static [[usize; 2]] = &[];

    /// A copy of the system, which need not be `Clone`.
    fn duplicate(system: &S) -> S;

    /// The lengths, if they are in range.
    fn sizes(system: &S) -> Result<Sizes, Fault>;

    /// Fills tables of the lengths that [`Self::sizes`] gave, and checks all that kernels rely on:
    /// lengths, indices, knots, and terms that underflow. The caller checks that `constants` is
    /// finite. The tables are complete even after a fault, if [`Fault::is_numeric`].
    fn prepare(
        system: &S,
        constants: &mut [Self::Scalar],
        indices: &mut [usize],
    ) -> Result<(), Fault>;

    /// Reads the fields back from `indices` and the start of `constants`. Returns `false`, and
    /// does not panic, if their lengths do not fit together.
    fn assign(system: &mut S, parameters: &[Self::Scalar], indices: &[usize]) -> bool;

    /// Calls `f` with the prepared tables, or gives a fault that is not numeric. With a fixed size
    /// they are on the stack.
    fn with_tables<R>(
        system: &S,
        f: impl FnOnce(&[Self::Scalar], &[usize]) -> R,
    ) -> Result<R, Fault>;

    /// ∇H for a single call, where tabulating parameter arrays first would not pay.
    fn gradient_once(
        system: &S,
        t: Self::Scalar,
        y: &[Self::Scalar],
        out: &mut [Self::Scalar],
    ) -> Result<(), Fault>;
}

/// Keeps [`Polynomial`](crate::Polynomial) for the macro to implement.
pub trait Exact {}
