//! The jump of tangent vectors where the formula changes its piece.
//!
//! A neighbouring trajectory meets the surface x(t, y) = 0 earlier by (∂x/∂y · v)/x′, and has the
//! new rate for that much longer: v ← v + (f_new − f_old)(∂x/∂y · v)/x′.

use alloc::vec;
use alloc::vec::Vec;

use super::frame::Frame;
use super::irregular;
use crate::error::ErrorKind;
use crate::kernels::{Kernels, Watcher};
use crate::method::{PathOf, Single};
use crate::model::Field;
use crate::number::{Dual, Element, Forward, Number, Plain, Real};

/// A formula's switches, with the argument of each and whether it is a stair.
struct Switches<F>(Vec<(Dual<F>, bool)>);

impl<F> Watcher<Dual<F>> for Switches<F> {
    fn pole(&mut self, _: Dual<F>) {}
    fn phase(&mut self, _: Dual<F>) {}
    fn exponent(&mut self, _: Dual<F>) {}
    fn switch(&mut self, x: Dual<F>) {
        self.0.push((x, false));
    }
    fn stair(&mut self, x: Dual<F>) {
        self.0.push((x, true));
    }
}

/// The switches at (`t`, `y`), with their slopes along (`dt`, `dy`).
fn switches<K: Kernels>(
    model: &Single<K>,
    (t, y): (f64, &[K::Scalar]),
    (dt, dy): (f64, &[K::Scalar]),
) -> Vec<(Dual<K::Scalar>, bool)> {
    let t = Dual { value: Real::constant(t), slope: Real::constant(dt) };
    let y: Vec<_> = y.iter().zip(dy).map(|(&value, &slope)| Dual { value, slope }).collect();
    let mut found = Switches(Vec::new());
    K::watch(model.at::<Forward<Plain<K::Scalar>>>(t, &y), &mut found);
    found.0
}

/// The piece that each switch is in: an odd number, or an even one on a surface, or `None` in a
/// branch that has no value.
fn pieces<K: Kernels>(model: &Single<K>, t: f64, y: &[K::Scalar]) -> Vec<Option<i64>> {
    let piece = |(x, stair): (Dual<K::Scalar>, bool)| {
        let x: f64 = x.value.into();
        x.is_finite().then(|| if stair { libm::floor(x) + libm::ceil(x) } else { x.sign() } as i64)
    };
    switches(model, (t, y), (0.0, y)).into_iter().map(piece).collect()
}

/// The pieces that the tangents were last carried in.
pub struct Kinks {
    pieces: Vec<Option<i64>>,
    /// The longest step so far, with its sign.
    longest: f64,
}

/// The straight line s ↦ (t + s, y + s `velocity`), which crosses surfaces as the trajectory does.
struct Line<F> {
    t: f64,
    y: Vec<F>,
    velocity: Vec<F>,
}

impl<F: Element> Line<F> {
    fn at(&self, s: f64) -> Vec<F> {
        self.y.iter().zip(&self.velocity).map(|(&y, velocity)| y + velocity.times(s)).collect()
    }

    fn pieces<K: Kernels<Scalar = F>>(&self, model: &Single<K>, s: f64) -> Vec<Option<i64>> {
        pieces(model, self.t + s, &self.at(s))
    }

    fn rate(&self, field: &mut dyn Field<F>, s: f64) -> Vec<F> {
        let mut rate = self.y.clone();
        field.rate(F::constant(self.t + s), &self.at(s), &mut rate);
        rate
    }
}

impl Kinks {
    /// For a run that starts from `y` at time `t`.
    pub fn new<K: Kernels>(model: &Single<K>, t: f64, y: &[K::Scalar]) -> Self {
        Self { pieces: pieces(model, t, y), longest: 0.0 }
    }

    /// Carries `frame` into the `step` (t, h) along `path`. A step lies in one piece.
    pub fn enter<K: Kernels>(
        &mut self,
        model: &mut Single<K>,
        (t, h): (f64, f64),
        path: &PathOf<K>,
        frame: &mut Frame,
    ) -> Result<(), ErrorKind> {
        self.longest = self.longest.abs().max(h.abs()).copysign(h);
        let mut middle = path.start().to_vec();
        path.evaluate(0.5, &mut middle);
        self.cross(model, (t, path.start()), pieces(model, t + h / 2.0, &middle), frame)
    }

    /// Carries `frame` over the surfaces that the `end` of the run has reached, so that the
    /// matrices of successive runs multiply to that of the whole.
    pub fn finish<K: Kernels>(
        &mut self,
        model: &mut Single<K>,
        end: (f64, &[K::Scalar]),
        frame: &mut Frame,
    ) -> Result<(), ErrorKind> {
        self.cross(model, end, pieces(model, end.0, end.1), frame)
    }

    /// Goes into the `new` pieces, over surfaces that are near (`t`, `y`).
    fn cross<K: Kernels>(
        &mut self,
        model: &mut Single<K>,
        (t, y): (f64, &[K::Scalar]),
        new: Vec<Option<i64>>,
        frame: &mut Frame,
    ) -> Result<(), ErrorKind> {
        let old = core::mem::replace(&mut self.pieces, new);
        let left =
            |k: &usize| old[*k].zip(self.pieces[*k]).is_some_and(|(a, b)| a % 2 != 0 && a != b);
        let changed: Vec<usize> = (0..old.len()).filter(left).collect();
        if changed.is_empty() {
            return Ok(());
        }
        let mut line = Line { t, y: y.to_vec(), velocity: y.to_vec() };
        line.velocity = line.rate(model, 0.0);
        let Some(near) = self.reach(model, &line, &old, &changed) else { return Ok(()) };
        let (before, after) = (line.pieces(model, -near), line.pieces(model, near));
        let mut far = near;
        if before.iter().zip(&after).filter(|(a, b)| a != b).count() > 1 {
            // Beside the trajectory, simultaneous surfaces come one at a time. The shift is far
            // above rounding, and costs the same share of the jump's accuracy.
            let shift = Real::powf(K::Scalar::ULP, 0.6);
            for (i, (y, velocity)) in line.y.iter_mut().zip(&line.velocity).enumerate() {
                let size = y.abs() + velocity.times(self.longest).abs();
                *y = *y + size.times(shift * irregular(i as u64));
            }
            far = self.reach(model, &line, &old, &changed).unwrap_or(near);
        }

        let surfaces = surfaces(model, &line, far);
        for (place, &(s, k)) in
            surfaces.iter().enumerate().filter(|(_, (_, k))| changed.contains(k))
        {
            let side = |neighbour: Option<&(f64, usize)>, sign: f64| {
                let room = neighbour.map_or(f64::INFINITY, |(other, _)| (other - s).abs() / 2.0);
                s + room.min(near.abs()).copysign(sign * near)
            };
            let earlier = side(surfaces[..place].last(), -1.0);
            jump(model, &line, k, [earlier, side(surfaces.get(place + 1), 1.0)], frame)?;
        }
        Ok(())
    }

    /// How far `line` has to go both ways to pass the `changed` switches out of their `old` pieces.
    /// It misses those that the trajectory only grazes.
    fn reach<K: Kernels>(
        &self,
        model: &Single<K>,
        line: &Line<K::Scalar>,
        old: &[Option<i64>],
        changed: &[usize],
    ) -> Option<f64> {
        let (mut s, mut most, mut reach) = (K::Scalar::ULP * self.longest, 0, None);
        while most < changed.len() && s.abs() < self.longest.abs() {
            let (before, after) = (line.pieces(model, -s), line.pieces(model, s));
            let passed =
                changed.iter().filter(|&&k| before[k] == old[k] && after[k] != old[k]).count();
            s += s;
            if passed > most {
                (most, reach) = (passed, Some(s));
            }
        }
        reach
    }
}

/// The places on `line` from −`reach` to `reach` at which a piece changes, each with a switch that does.
fn surfaces<K: Kernels>(
    model: &Single<K>,
    line: &Line<K::Scalar>,
    reach: f64,
) -> Vec<(f64, usize)> {
    let (mut found, mut start) = (Vec::new(), -reach);
    let (mut old, last) = (line.pieces(model, start), line.pieces(model, reach));
    // Each switch gets onto its surface and off it, and rounding may repeat that.
    while old != last && found.len() < 4 * last.len() {
        let (mut end, mut new) = (reach, last.clone());
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = (start + end) / 2.0;
            match line.pieces(model, middle) {
                pieces if pieces == old => start = middle,
                pieces => (end, new) = (middle, pieces),
            }
        }
        let differs = |k: &usize| old[*k].zip(new[*k]).is_some_and(|(a, b)| a != b);
        found.extend((0..old.len()).find(differs).map(|k| (end, k)));
        (start, old) = (end, new);
    }
    found
}

/// Carries `frame` over the surface of switch `k`, which `line` passes between two `places`.
fn jump<K: Kernels>(
    model: &mut Single<K>,
    line: &Line<K::Scalar>,
    k: usize,
    places: [f64; 2],
    frame: &mut Frame,
) -> Result<(), ErrorKind> {
    let [old, new] = places.map(|s| line.rate(model, s));
    if old == new {
        return Ok(());
    }
    let (y, zero) = (line.at(places[0]), K::Scalar::zero());
    let slope =
        |along: (f64, &[K::Scalar])| switches(model, (line.t + places[0], &y), along)[k].0.slope;
    let (speed, mut axis, mut normal) = (slope((1.0, &old)), vec![zero; y.len()], Vec::new());
    for j in 0..y.len() {
        axis[j] = Number::one();
        normal.push(slope((0.0, &axis)).into() / speed.into());
        axis[j] = zero;
    }
    let change: Vec<f64> = new.iter().zip(&old).map(|(&new, &old)| (new - old).into()).collect();
    frame.shear(&change, &normal);
    frame.tidy()
}
