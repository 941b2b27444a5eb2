//! Slopes, noise, pieces, tables and packs.

use std::vec::Vec;

use super::elementary::tests::{NAMES, call};
use super::*;

#[test]
fn slopes_equal_difference_quotients() {
    let h = 1e-5;
    for &name in NAMES {
        for x in [-1.7, -0.3, 0.6, 2.2] {
            let f = |s: f64| call(name, x + s, 1.3 - 2.0 * s);
            let dual = call(name, Dual { value: x, slope: 1.0 }, Dual { value: 1.3, slope: -2.0 });
            let error = dual.slope - (f(h) - f(-h)) / (2.0 * h);
            let limit = 1e-7 * (1.0 + dual.slope.abs());
            assert!(f(0.0).is_nan() || error.abs() < limit, "{name}({x}) is off by {error}");
        }
    }
}

#[test]
fn what_does_not_vary_has_no_slope() {
    let zero = Dual::fixed(0.0);
    assert_eq!(zero.sqrt().slope, 0.0);
    let power = |x, y| Dual { value: x, slope: 1.0 }.powf(Dual::fixed(y)).slope;
    assert_eq!([power(0.0, 2.5), power(0.0, 1.0), power(-2.0, 3.0)], [0.0, 1.0, 12.0]);
}

#[test]
fn noise_is_finite_wherever_the_value_is() {
    let noisy = |value: f64| Tracked { value, noise: 8.0 };
    for &name in NAMES {
        for (x, y) in [(0.0, 0.0), (1.0, 0.0), (-1.0, 2.0), (0.0, 0.5), (1e200, 1e-200)] {
            let result = call(name, noisy(x), noisy(y));
            assert!(!result.value.is_finite() || result.noise.is_finite(), "{name}({x}, {y})");
        }
    }
    assert_eq!(noisy(0.0).abs().noise, 8.0);
    assert_eq!(noisy(2.5).floor().noise, 2.0);
    let picked = Tracked::pick(noisy(-1.0), noisy(-1.0).sqrt(), Tracked::exact(3.0));
    assert_eq!((picked.value, picked.noise), (3.0, 0.0));
}

/// Packs of `F` against the same operations on each lane.
struct Packs<F>([F; WIDTH], [F; WIDTH]);

impl<F: Element> Task for Packs<F> {
    type Output = ();
    const WIDE: bool = true;
    fn perform<I: Isa>(self) {
        fn results<A: Arithmetic<Real: Number>>(
            x: A::Real,
            y: A::Real,
            knots: &[A::Constant],
        ) -> Vec<A::Real> {
            let masks = [x.below(y), x.at_most(y), x.equals(y)];
            let mut all = masks.map(|mask| Number::select(mask, x + y, x / y)).to_vec();
            all.extend([x - y, -x * y, A::mul_add(x, y, y), x.larger(y), x.smaller(y), x.sign()]);
            all.extend([Real::pick(x, x.sqrt(), y), A::locate(knots, x), A::gather(knots, x)]);
            all
        }
        let [x, y] = [self.0, self.1].map(|lanes| Pack::<F, I>::from_lanes(|lane| lanes[lane]));
        let knots = [-1.0, 0.0, 0.5, 2.0, 3.0].map(F::constant);
        let packs = results::<Across<F, I>>(x, y, &knots);
        for lane in 0..WIDTH {
            let scalars = results::<Plain<F>>(self.0[lane], self.1[lane], &knots);
            let lanes: Vec<F> = packs.iter().map(|pack| pack.lane(lane)).collect();
            assert_eq!(std::format!("{lanes:?}"), std::format!("{scalars:?}"));
        }
        assert_eq!(y.total(), F::constant(14.5));
    }
}

#[test]
fn packs_compute_as_their_lanes_do() {
    let x = [-2.0, -1.0, 0.0, f64::NAN, 0.5, 2.0, 3.0, 9.0];
    let y = [1.0, -1.0, 4.0, 2.0, -0.5, 2.0, 8.0, -1.0];
    for tier in [Level::Portable, Level::Avx2, Level::Avx512].map(Tier::up_to) {
        tier.dispatch(Packs(x, y));
        tier.dispatch(Packs(x.map(|x| x as f32), y.map(|y| y as f32)));
    }
}

#[test]
fn pieces_and_tables_are_nan_only_outside() {
    let knots = [-1.0, 0.0, 0.5, 2.0];
    let inside = [-1.0, -0.1, 0.0, 0.5, 1.9, 2.0].map(|x| Plain::locate(&knots, x));
    assert_eq!(inside, [0.0, 0.0, 1.0, 2.0, 2.0, 2.0]);
    assert_eq!(Plain::gather(&knots, 3.0), 2.0);
    for x in [-1.1, 4.0, f64::INFINITY, f64::NAN] {
        assert!(Plain::locate(&knots, x).is_nan() && Plain::gather(&knots, x).is_nan());
    }
    assert_eq!([f64::pick(1.0, 2.0, f64::NAN), f64::pick(0.0, f64::NAN, 3.0)], [2.0, 3.0]);
    assert!(f64::pick(f64::NAN, 2.0, 3.0).is_nan());
    assert!(Real::acosh(-261553.0f64).is_nan());
}

fn slopes_of(knots: &[f64], values: &[f64]) -> Result<Vec<f64>, usize> {
    let mut slopes = knots.to_vec();
    spline_slopes(knots, values, &mut slopes, &mut knots.to_vec()).map(|()| slopes)
}

#[test]
fn a_spline_reproduces_polynomials_and_kinks_at_inner_knots() {
    let all = [-1.0, -0.7, 0.1, 0.2, 1.5, 1.75, 4.0];
    for n in 2..=all.len() {
        // The highest degree that the knots determine, and a jump in f‴ where one is allowed.
        let (degree, kink) = ((n as i32 - 1).min(3), f64::from(n > 4));
        let f = |x: f64| (x + 2.0).powi(degree) - x + kink * (x - 0.1).max(0.0).powi(3);
        let slopes = slopes_of(&all[..n], &all.map(f)[..n]).unwrap();
        for (x, slope) in all.into_iter().zip(slopes) {
            let smooth = f64::from(degree) * (x + 2.0).powi(degree - 1) - 1.0;
            let exact = smooth + 3.0 * kink * (x - 0.1).max(0.0).powi(2);
            assert!((slope - exact).abs() < 1e-11, "{n} knots: {slope} at {x}, not {exact}");
        }
    }
}

#[test]
fn a_spline_names_its_first_bad_knot() {
    assert_eq!(slopes_of(&[0.0, 1.0, 1.0, 0.5], &[0.0; 4]), Err(2));
    assert_eq!(slopes_of(&[f64::NAN, 1.0], &[0.0; 2]), Err(0));
    assert_eq!(slopes_of(&[0.0], &[0.0]), Err(1));
}
