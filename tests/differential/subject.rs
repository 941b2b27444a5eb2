//! A stepper of any system, method and precision behind one interface, so the checks compile once.

use hamiltonian_core::prelude::*;
use hamiltonian_support::reference::Point;

use crate::draw::Scheme;

/// More steps than any case needs.
pub const MOST_STEPS: usize = 200_000;

/// The end of a step.
#[derive(Clone, Copy)]
pub struct Mark<const N: usize> {
    pub point: Point<N>,
    pub energy_error: f64,
    /// Whether `uncorrected_steps` has counted a step so far.
    pub counted: bool,
}

/// Each call starts from the initial state.
pub trait Subject<const N: usize> {
    /// The start and every step, and whether the run arrived.
    fn steps(&self, end: f64) -> (Vec<Mark<N>>, Result<bool, Error>);
    fn zeros(&self, end: f64, g: &dyn Fn(f64) -> f64) -> Result<Vec<Point<N>>, Error>;
    fn transition_matrix(&self, end: f64) -> Result<SMatrix<f64, N, N>, Error>;
}

pub trait Scalar: hamiltonian_core::Float {
    fn nearest(value: f64) -> Self;
}

impl Scalar for f64 {
    fn nearest(value: f64) -> Self {
        value
    }
}

impl Scalar for f32 {
    fn nearest(value: f64) -> Self {
        value as f32
    }
}

fn widened<F: Scalar, const N: usize>(y: &SVector<F, N>) -> [f64; N] {
    std::array::from_fn(|i| y[i].into())
}

impl<S: Hamiltonian<N, Scalar: Scalar>, M: Method, const N: usize> Subject<N> for Stepper<S, M, N> {
    fn steps(&self, end: f64) -> (Vec<Mark<N>>, Result<bool, Error>) {
        let mark = |now: &Self| Mark {
            point: (now.time(), widened(now.state())),
            energy_error: now.energy_error().into(),
            counted: now.stats().uncorrected_steps > 0,
        };
        let mut marks = vec![mark(self)];
        let arrived = self.clone().advance_while(end, |now| {
            marks.push(mark(now));
            marks.len() < MOST_STEPS
        });
        (marks, arrived)
    }

    fn zeros(&self, end: f64, g: &dyn Fn(f64) -> f64) -> Result<Vec<Point<N>>, Error> {
        let mut stepper = self.clone();
        let zeros = stepper.crossings(end, Direction::Any, |_, y| Scalar::nearest(g(y[0].into())));
        let points = zeros.map(|zero| zero.map(|zero| (zero.time, widened(&zero.state))));
        points.take(MOST_STEPS).collect()
    }

    fn transition_matrix(&self, end: f64) -> Result<SMatrix<f64, N, N>, Error> {
        Ok(Stepper::transition_matrix(&mut self.clone(), end)?.map(Into::into))
    }
}

/// How to start a stepper.
#[derive(Clone, Copy, Debug)]
pub struct Settings<const N: usize> {
    pub scheme: Scheme,
    pub start: Point<N>,
    pub step: f64,
    pub tolerance: f64,
}

pub type Started<const N: usize> = Result<Box<dyn Subject<N>>, Error>;

impl<const N: usize> Settings<N> {
    pub fn start<S: Hamiltonian<N, Scalar: Scalar> + 'static>(&self, system: &S) -> Started<N> {
        let (y, h) = (self.start.1.map(Scalar::nearest), self.step);
        match self.scheme {
            Scheme::TwoStep => self.boxed(system.stepper(y, h)?),
            Scheme::FixedHbvm => self.boxed(system.stepper_with(Hbvm::<4>::new(), y, h)?),
            Scheme::AdaptiveHbvm => {
                self.boxed(system.stepper_with(Hbvm::<8>::adaptive(self.tolerance), y, h)?)
            }
            Scheme::Untuned => self.boxed(system.adaptive(y, self.tolerance)?),
        }
    }

    fn boxed<S: Hamiltonian<N, Scalar: Scalar> + 'static, M: Method>(
        &self,
        mut stepper: Stepper<S, M, N>,
    ) -> Started<N> {
        stepper.set_time(self.start.0)?;
        Ok(Box::new(stepper))
    }
}
