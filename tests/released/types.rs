//! Paths, signatures, trait implementations and bounds that programs may have written down.

use std::fmt::{Debug, Display, LowerExp};
use std::hash::Hash;
use std::iter::FusedIterator;
use std::panic::{RefUnwindSafe, UnwindSafe};

use hamiltonian_core::nalgebra::{DMatrix, Matrix2, SMatrix, SVector, Vector2};
use hamiltonian_core::{
    Checkpoint, Crossings, Direction, Ensemble, Error, ErrorKind, Float, Hamiltonian, Hbvm,
    Iteration, Method, Mk, Polynomial, Sample, Samples, Stats, Stepper, hamiltonian,
};
use hamiltonian_support::checks::assert_near;

hamiltonian! {
    /// Neither `Clone` nor `Debug`.
    pub struct Spring { pub k: f64 }
    H(q; p) = p^2/2 + k*q^2/2;
}

fn portable<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
fn value<T: Copy + Debug + PartialEq + Send + Sync + 'static>() {}
fn exact<T: Eq>() {}
fn with_default<T: Default>() {}
fn error<T: std::error::Error + Send + Sync + 'static>() {}
fn key<T: Hash>() {}

const _: fn() = || {
    portable::<Stepper<Spring, Mk, 2>>();
    portable::<Stepper<Spring, Hbvm<4>, 2>>();
    portable::<Checkpoint>();
    portable::<Ensemble<std::vec::IntoIter<(u8, [f64; 2])>>>();
    portable::<Ensemble<std::ops::Range<u8>, Hbvm<2, 4>, fn(usize)>>();
    value::<(Mk, Hbvm<1>, Hbvm<16, 256>, Iteration, Direction, Error, ErrorKind, Stats)>();
    value::<(Sample<f64, 2>, Sample<f32, 4>)>();
    exact::<(Checkpoint, Direction, ErrorKind, Iteration)>();
    with_default::<(Mk, Hbvm<3>, Iteration, Stats)>();
    error::<Error>();
    key::<ErrorKind>();
};

/// A user's type that holds a stepper, for any system and method.
#[derive(Clone, Debug)]
struct Simulation<S: Hamiltonian<N>, M: Method, const N: usize> {
    stepper: Stepper<S, M, N>,
}

fn sendable<T: Send + Sync>(value: T) -> T {
    value
}

impl<S: Hamiltonian<N>, M: Method, const N: usize> Simulation<S, M, N> {
    fn new(system: &S, method: M, start: [S::Scalar; N]) -> Result<Self, Error> {
        Ok(Self { stepper: sendable(system.stepper_with(sendable(method), start, 0.0625)?) })
    }

    fn state(&self) -> &SVector<S::Scalar, N> {
        self.stepper.state()
    }

    fn samples(&mut self, times: Vec<f64>) -> Samples<'_, S, M, std::vec::IntoIter<f64>, N> {
        self.stepper.sample(times)
    }

    fn zeros<G>(&mut self, g: G) -> Crossings<'_, S, M, G, N>
    where
        G: FnMut(f64, &SVector<S::Scalar, N>) -> S::Scalar,
    {
        self.stepper.crossings(2.0, Direction::Any, g)
    }
}

fn times<F, const N: usize>(
    items: impl FusedIterator<Item = Result<Sample<F, N>, Error>>,
) -> Vec<f64> {
    items.map(|item| item.map(|Sample { time, .. }| time).unwrap()).collect()
}

/// An oscillator from (1, 0), with only what the bounds give.
fn generic_run<S: Hamiltonian<N> + Polynomial, M: Method, const N: usize>(
    system: &S,
    method: M,
    start: [S::Scalar; N],
) {
    let mut run = Simulation::new(system, method, start).unwrap();
    assert_eq!(times(run.samples(vec![0.5, 1.0])), [0.5, 1.0]);
    assert_near(times(run.zeros(|_, y| y[0]))[0], std::f64::consts::FRAC_PI_2, 1e-5);
    let (q, p) = (run.state()[0], run.state()[1]);
    assert_near((q * q + p * p).into(), 1.0, 1e-6);
    assert!(run.stepper.energy_error() < system.energy(run.state()));
    assert!(q < S::Scalar::default());
    let matrix: SMatrix<S::Scalar, N, N> = run.stepper.clone().transition_matrix(3.0).unwrap();
    assert_near(matrix[(0, 0)].into(), 1f64.cos(), 1e-5);
    assert!(format!("{method:?} {:?}", run.stepper).contains("time: 2.0"));
    assert_eq!((S::DEGREE, S::NODES, M::ORDER), (Some(2), 3, 4));
}

#[test]
fn generic_code_runs_in_both_precisions() {
    generic_run(&Spring { k: 1.0 }, Mk::new(), [1.0, 0.0]);
    generic_run(&Spring { k: 1.0 }, Hbvm::<2>::new(), [1.0, 0.0]);
    generic_run(&hamiltonian!(#[scalar(f32)] H(q; p) = (p^2 + q^2)/2), Mk::new(), [1.0, 0.0]);
}

#[test]
fn a_float_bound_gives_arithmetic_functions_and_formatting() {
    fn printable<T: Copy + Debug + Display + LowerExp + PartialOrd + Send + Sync + 'static>(_: T) {}
    fn values<F: Float>(x: F) -> [f64; 16] {
        printable(x);
        let half = F::constant(0.5);
        let [sum, root, angle, power] = [-(x + x - x * x / x), x.sqrt(), x.atan2(half), x.powf(x)];
        let [a, b, c, d, e, f] = [x.sin(), x.cos(), x.tan(), x.asin(), x.acos(), x.atan()];
        let [g, h, i, j, k] = [x.sinh(), x.cosh(), x.tanh(), x.exp(), x.ln()];
        [sum.abs(), root, angle, power, a, b, c, d, e, f, g, h, i, j, k, F::one() + F::zero()]
            .map(Into::into)
    }
    let x = 0.25_f64;
    let first = [x, x.sqrt(), x.atan2(0.5), x.powf(x), x.sin(), x.cos(), x.tan(), x.asin()];
    let second = [x.acos(), x.atan(), x.sinh(), x.cosh(), x.tanh(), x.exp(), x.ln(), 1.0];
    for (k, expected) in first.into_iter().chain(second).enumerate() {
        assert_near(values(x)[k], expected, 1e-15);
        assert_near(values(0.25_f32)[k], expected, 5e-7);
    }
}

#[test]
fn a_system_is_evaluated_with_the_types_of_nalgebra() -> Result<(), Error> {
    fn check<S: Hamiltonian<2, Scalar = f64>>(system: S) -> Result<(), Error> {
        let (y, v) = (Vector2::new(2.0, 3.0), Vector2::new(1.0, -1.0));
        let (still, later) = (Matrix2::new(0.0, 1.0, 1.0, 1.0), Matrix2::new(4.0, 1.0, 1.0, 1.0));
        assert_eq!((system.energy(&y), system.energy_at(2.0, &y)), (10.5, 18.5));
        assert_eq!(system.gradient(&y), Vector2::new(3.0, 5.0));
        assert_eq!(system.gradient_at(2.0, &y), Vector2::new(11.0, 5.0));
        assert_eq!((system.hessian(&y), system.hessian_at(2.0, &y)), (still, later));
        assert_eq!(system.hessian_vector(&y, &v), still * v);
        assert_eq!(system.hessian_vector_at(2.0, &y, &v), later * v);
        let (mut fixed, mut sized) = (Matrix2::zeros(), DMatrix::zeros(3, 3));
        system.hessian_into(&y, &mut fixed)?;
        system.hessian_into_at(2.0, &y, &mut sized.view_mut((1, 1), (2, 2)))?;
        assert_eq!((fixed, sized.fixed_view::<2, 2>(1, 1).into_owned()), (still, later));
        let refusal = system.hessian_into(&y, &mut sized).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::WrongShape);
        Ok(())
    }
    check(hamiltonian!(H(q; p; t) = p^2/2 + q*p + t*q^2))?;
    let energy: f64 = <Spring as Hamiltonian<2>>::energy(&Spring { k: 2.0 }, &[1.0, 2.0].into());
    assert_eq!(energy, 3.0);
    Ok(())
}

#[test]
fn methods_are_constants() {
    const MK: [Mk; 3] =
        [Mk::new().iteration(Iteration::Newton).correction(false), Mk::plain(), Mk::linear()];
    const HBVM: Hbvm<3, 6> =
        Hbvm::adaptive(1e-9).max_step(0.5).iteration(Iteration::FixedPoint).correction(true);
    assert!(MK[0] != Mk::default() && MK[1] != MK[2] && HBVM != Hbvm::default());
    assert_eq!((Mk::default(), Hbvm::default()), (Mk::new(), Hbvm::<2>::new()));
    assert_eq!(Iteration::default(), Iteration::Automatic);
    assert_eq!([Mk::ORDER, Hbvm::<1>::ORDER, Hbvm::<16, 32>::ORDER], [4, 2, 32]);
}

#[test]
fn the_variants_of_enums_stay() {
    use ErrorKind::*;
    let kinds = [
        [InvalidStep, InvalidTime, InvalidTolerance, NonFiniteState],
        [NonFiniteParameter, OutsideDomain, BlowUp, NoConvergence],
        [Unstable, EnergyJump, StepTooSmall, NonFiniteEvent],
        [WrongShape, CheckpointVersion, CheckpointMismatch, CheckpointDamaged],
    ];
    assert!(kinds.as_flattened().iter().map(|&kind| kind as usize).eq(0..16));
    // `Direction` is exhaustive.
    let sign = |direction| match direction {
        Direction::Rising => 1,
        Direction::Falling => -1,
        Direction::Any => 0,
    };
    assert_eq!([Direction::Rising, Direction::Falling, Direction::Any].map(sign), [1, -1, 0]);
}
