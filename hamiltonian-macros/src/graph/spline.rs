//! Cubic splines: one node while they are differentiated, and table look-ups after that.

use super::{Graph, Id, Node};

/// The numbers of the two array parameters that define a spline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Spline {
    pub knots: usize,
    pub values: usize,
}

/// An array with one number for each knot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Samples {
    Parameter(usize),
    Slopes(Spline),
}

impl Graph {
    /// The not-a-knot cubic spline at `x`, through the array parameters with these numbers.
    pub fn spline(&mut self, knots: usize, values: usize, x: Id) -> Id {
        self.insert(Node::Spline(Spline { knots, values }, 0, x))
    }

    /// i + (x − kᵢ)/(kᵢ₊₁ − kᵢ), which is continuous, and whole at the knots.
    pub fn knot_coordinate(&mut self, knots: usize, x: Id) -> Id {
        let [interval, _, fraction] = self.place_among(knots, x);
        self.add(interval, fraction)
    }

    /// The derivative of this `order` of `spline` at `x`, from the Hermite form of its piece.
    pub fn spline_piece(&mut self, spline: Spline, order: u8, x: Id) -> Id {
        let [interval, width, fraction] = self.place_among(spline.knots, x);
        let [left, right] = self.ends(Samples::Parameter(spline.values), interval);
        let [first, last] =
            self.ends(Samples::Slopes(spline), interval).map(|slope| self.multiply(slope, width));
        let rise = self.subtract(right, left);
        let (early, late) = (self.subtract(rise, first), self.subtract(last, rise));
        let cubic = self.subtract(late, early);
        let coefficients = [left, first, self.subtract(early, cubic), cubic];

        let order = usize::from(order);
        let mut value = Id::ZERO;
        for (power, &coefficient) in coefficients.iter().enumerate().skip(order).rev() {
            let falling: usize = (power + 1 - order..=power).product();
            let term = self.scale((falling as i64).into(), coefficient);
            let higher = self.multiply(value, fraction);
            value = self.add(higher, term);
        }
        let per_width = self.half_power(width, -2);
        (0..order).fold(value, |value, _| self.multiply(value, per_width))
    }

    /// The interval that holds `x`, its width, and the fraction of it that lies below `x`.
    fn place_among(&mut self, knots: usize, x: Id) -> [Id; 3] {
        let interval = self.insert(Node::Locate(knots, x));
        let [left, right] = self.ends(Samples::Parameter(knots), interval);
        let (width, past) = (self.subtract(right, left), self.subtract(x, left));
        let per_width = self.half_power(width, -2);
        [interval, width, self.multiply(past, per_width)]
    }

    fn ends(&mut self, samples: Samples, interval: Id) -> [Id; 2] {
        [interval, self.add(interval, Id::ONE)].map(|at| self.insert(Node::Gather(samples, at)))
    }
}
