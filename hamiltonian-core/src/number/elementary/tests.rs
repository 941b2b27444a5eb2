//! Every function in the table, on every instruction set that this processor has.

use std::vec::Vec;

use crate::number::functions::functions;
use crate::number::{Element, Isa, Level, Number, Pack, Real, Task, Tier, WIDTH};

macro_rules! by_name {
    ($($name:ident($x:ident $(, $y:ident)?) -> $f:ident:
        $scalar:ident $of_scalar:tt, $lanes:ident $of_lanes:tt, $slopes:tt;)*) => {
        pub const NAMES: &[&str] = &[$(stringify!($name)),*];

        pub fn call<T: Real>(name: &str, x: T, y: T) -> T {
            match name {
                $(stringify!($name) => x.$name($({ let $y = y; $y })?),)*
                _ => panic!("there is no function {name}"),
            }
        }
    };
}
functions!(by_name);

struct Tabulate<'a, F>(&'a str, &'a [[F; 2]]);

impl<F: Element> Task for Tabulate<'_, F> {
    type Output = Vec<F>;
    const WIDE: bool = true;
    fn perform<I: Isa>(self) -> Vec<F> {
        let Self(name, points) = self;
        let mut values = Vec::new();
        for chunk in points.chunks(WIDTH) {
            let [x, y] = [0, 1].map(|i| Pack::<F, I>::from_lanes(|l| chunk[l % chunk.len()][i]));
            let value = call(name, x, y);
            values.extend((0..chunk.len()).map(|lane| value.lane(lane)));
        }
        values
    }
}

fn in_lanes<F: Element>(name: &str, points: &[[F; 2]]) -> [(Level, Vec<F>); 3] {
    [Level::Portable, Level::Avx2, Level::Avx512]
        .map(|level| (level, Tier::up_to(level).dispatch(Tabulate(name, points))))
}

/// `value − expected` in ulps of `F`. Infinities, NaN and the sign of 0 have to agree.
fn ulps<F: Element>(value: F, expected: F) -> f64 {
    let (value, expected): (f64, f64) = (value.into(), expected.into());
    if value.to_bits() == expected.to_bits() || value.is_nan() && expected.is_nan() {
        return 0.0;
    }
    let binade = f64::from_bits(expected.to_bits() & f64::INFINITY.to_bits()).max(F::TINY);
    if value == expected { f64::NAN } else { (value - expected) / (binade * F::ULP) }
}

/// Pairs from four families: any bits, any size near 1, evenly spread, and near ±1.
fn scattered(count: usize) -> Vec<[f64; 2]> {
    let mut state = 1u64;
    let mut draw = |family| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        let even = (state as i64) as f64 / 2f64.powi(63);
        let power = (state >> 20) as i32 & 63;
        match family % 4 {
            0 => f64::from_bits(state),
            1 => even * 2f64.powi(power - 32),
            2 => even * [1.0, 4.0, 30.0, 760.0][power as usize % 4],
            _ => even.signum() + even * 2f64.powi(1 - power),
        }
    };
    (0..count).map(|i| [draw(i), draw(i / 4)]).collect()
}

fn special() -> Vec<[f64; 2]> {
    let sizes =
        [0.0, 5e-324, f64::MIN_POSITIVE, 1e-200, 0.5f64.next_down(), 0.5, 1.0, 2.0, 2.5, 3.0]
            .into_iter()
            .chain([709.9, 745.2, 4503599627370497.0, 1e200, f64::MAX, f64::INFINITY, f64::NAN]);
    let values: Vec<f64> = sizes.flat_map(|size| [size, -size]).collect();
    values.iter().flat_map(|&x| values.iter().map(move |&y| [x, y])).collect()
}

#[test]
fn lanes_are_within_two_ulps_of_mpmath() {
    let mut untested = NAMES.to_vec();
    for line in include_str!("reference.txt").lines().filter(|line| !line.starts_with('#')) {
        let (name, numbers) = line.split_once(' ').unwrap();
        let numbers: Vec<f64> = numbers.split(' ').map(|word| word.parse().unwrap()).collect();
        for (level, values) in in_lanes(name, &[[numbers[2], numbers[numbers.len() - 1]]]) {
            let error = ulps(values[0], numbers[0]) - numbers[1];
            assert!(error.abs() <= 2.0, "{line}: {error} ulps with {level:?}");
        }
        untested.retain(|&other| other != name);
    }
    assert_eq!(untested, ["abs", "sqrt", "floor", "round"], "only these are exact");
}

#[test]
fn lanes_agree_with_the_scalar_functions() {
    let points = [special(), scattered(40_000)].concat();
    for &name in NAMES {
        // The scalar functions have errors of their own.
        let limit = if ["abs", "sqrt", "floor", "round"].contains(&name) { 0.0 } else { 3.0 };
        for (level, values) in in_lanes(name, &points) {
            for (&[x, y], value) in points.iter().zip(values) {
                let error = ulps(value, call(name, x, y));
                assert!(error.abs() <= limit, "{name}({x:e}, {y:e}) = {value:e} with {level:?}");
            }
        }
    }
}

#[test]
fn single_precision_is_rounded_from_double() {
    let points = [special(), scattered(4_000)].concat();
    let points: Vec<_> = points.iter().map(|point| point.map(|x| x as f32)).collect();
    for &name in NAMES {
        for (level, values) in in_lanes(name, &points) {
            for (&[x, y], value) in points.iter().zip(values) {
                let error = ulps(value, call::<f64>(name, x.into(), y.into()) as f32);
                assert!(error.abs() <= 1.0, "{name}({x:e}, {y:e}) = {value:e} with {level:?}");
            }
        }
    }
}

#[test]
fn no_lane_depends_on_its_neighbours() {
    let points = scattered(800);
    let alone: Vec<_> = points.iter().flat_map(|&point| [point; WIDTH]).collect();
    for &name in NAMES {
        for (mixed, alone) in in_lanes(name, &points).iter().zip(in_lanes(name, &alone)) {
            let mut pairs = mixed.1.iter().zip(alone.1.chunks(WIDTH));
            assert!(pairs.all(|(&mixed, alone)| ulps(mixed, alone[0]) == 0.0), "{name}");
        }
    }
}

#[test]
fn whole_results_are_exact() {
    for k in (1..=20).map(f64::from) {
        let cases = [
            ("log2", [2f64.powi(k as i32), 0.0], k),
            ("log10", [10f64.powi(k as i32), 0.0], k),
            ("cbrt", [-k * k * k, 0.0], -k),
            ("powf", [k, 3.0], k * k * k),
            ("hypot", [3.0 * k, 4.0 * k], 5.0 * k),
        ];
        for (name, point, expected) in cases {
            for (level, values) in in_lanes(name, &[point]) {
                assert_eq!(values, [expected], "{name}({point:?}) with {level:?}");
            }
        }
    }
}
