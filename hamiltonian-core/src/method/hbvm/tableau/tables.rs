//! The matrices of a rule, computed at compile time.

use super::{MAX_STAGES, Rule, gauss};
use crate::method::hbvm::double::Double;
use crate::model::GAPS;
use crate::number::{Row, WIDTH};

/// Node `index` of `count`, ascending, as x and its weight.
const fn gauss_node(count: usize, index: usize) -> (Double, Double) {
    let rule = gauss(count);
    let mirrored = index < count / 2;
    let [x, x_low, weight, weight_low] =
        rule[if mirrored { count - 1 - index } else { index } - count / 2];
    (if mirrored { Double(-x, -x_low) } else { Double(x, x_low) }, Double(weight, weight_low))
}

/// What each moment contributes at one node.
#[derive(Clone, Copy)]
struct Basis<const S: usize> {
    legendre: [Double; S],
    integral: [Double; S],
    double_integral: [Double; S],
}

impl<const S: usize> Basis<S> {
    const fn at(x: Double) -> Self {
        let zeros = [Double::from(0.0); S];
        let mut basis = Self { legendre: zeros, integral: zeros, double_integral: zeros };
        // ∫ Lⱼ dc, kept as 0 for j = s.
        let mut area = [Double::from(0.0); MAX_STAGES + 1];
        let (mut before, mut now, mut j) = (Double::from(-1.0), Double::from(1.0), 0);
        while j < S {
            let next = x.mul(now).times(2 * j + 1).sub(before.times(j)).over(j + 1);
            // (2j + 1) ∫ Lⱼ dc = (Lⱼ₊₁ − Lⱼ₋₁)/2, with L₋₁ = −1.
            (basis.legendre[j], basis.integral[j]) = (now, next.sub(before).half());
            area[j] = basis.integral[j].over(2 * j + 1);
            (before, now, j) = (now, next, j + 1);
        }
        j = 0;
        while j < S {
            let sum = if j == 0 { area[1].add(area[0]) } else { area[j + 1].sub(area[j - 1]) };
            basis.double_integral[j] = sum.half();
            j += 1;
        }
        basis
    }
}

/// The memory of a [`Rule`].
pub struct Tables<const S: usize, const BLOCKS: usize> {
    c: [Row; BLOCKS],
    weight: [Row; BLOCKS],
    integral: [[Row; S]; BLOCKS],
    double_integral: [[Row; S]; BLOCKS],
    value: [[Row; S]; BLOCKS],
    projection: [[[Row; WIDTH]; 2]; BLOCKS],
}

impl<const S: usize, const BLOCKS: usize> Tables<S, BLOCKS> {
    const EMPTY: Self = Self {
        c: [Row::ZERO; BLOCKS],
        weight: [Row::ZERO; BLOCKS],
        integral: [[Row::ZERO; S]; BLOCKS],
        double_integral: [[Row::ZERO; S]; BLOCKS],
        value: [[Row::ZERO; S]; BLOCKS],
        projection: [[[Row::ZERO; WIDTH]; 2]; BLOCKS],
    };

    pub const fn rule(&'static self, count: usize) -> Rule {
        Rule {
            count,
            conserving: false,
            c: &self.c,
            weight: &self.weight,
            integral: self.integral.as_flattened(),
            double_integral: self.double_integral.as_flattened(),
            value: self.value.as_flattened(),
            projection: &self.projection,
        }
    }

    /// Writes node `index` of `count`.
    const fn set(
        &mut self,
        (index, count): (usize, usize),
        x: Double,
        weight: Double,
        at: &Basis<S>,
    ) {
        let (block, mut lane) = (index / WIDTH, index % WIDTH);
        self.weight[block].0[lane] = weight.0;
        let mut j = 0;
        while j < S {
            self.projection[block][j / WIDTH][lane].0[j % WIDTH] = weight.mul(at.legendre[j]).0;
            self.value[block][j].0[lane] = at.legendre[j].0 * (2 * j + 1) as f64;
            j += 1;
        }
        let end = if index + 1 == count { WIDTH } else { lane + 1 };
        while lane < end {
            self.c[block].0[lane] = x.add(Double::from(1.0)).half().0;
            j = 0;
            while j < S {
                self.integral[block][j].0[lane] = at.integral[j].0;
                self.double_integral[block][j].0[lane] = at.double_integral[j].0;
                j += 1;
            }
            lane += 1;
        }
    }

    /// From moments to `count` Gauss nodes.
    pub const fn gauss(count: usize) -> Self {
        let (mut tables, mut index) = (Self::EMPTY, 0);
        while index < count {
            let (x, weight) = gauss_node(count, index);
            tables.set((index, count), x, weight, &Basis::at(x));
            index += 1;
        }
        tables
    }

    /// From moments to evenly spaced points.
    pub const fn even() -> Self {
        let (mut tables, mut index) = (Self::EMPTY, 0);
        while index < WIDTH {
            let x = Double::from(2.0 * index as f64 - GAPS as f64).over(GAPS);
            tables.set((index, WIDTH), x, Double::from(0.0), &Basis::at(x));
            index += 1;
        }
        tables
    }

    /// From the rates at the Gauss nodes to those nodes: Butcher's matrix A, and A².
    pub const fn nodal() -> Self {
        let (mut bases, mut index) = ([Basis::<S>::at(Double::from(0.0)); S], 0);
        while index < S {
            bases[index] = Basis::at(gauss_node(S, index).0);
            index += 1;
        }
        let mut tables = Self::EMPTY;
        index = 0;
        while index < S {
            let (mut row, mut source) = (bases[index], 0);
            while source < S {
                let (mut once, mut twice, mut j) = (Double::from(0.0), Double::from(0.0), 0);
                while j < S {
                    once = once.add(bases[index].integral[j].mul(bases[source].legendre[j]));
                    twice =
                        twice.add(bases[index].double_integral[j].mul(bases[source].legendre[j]));
                    j += 1;
                }
                let weight = gauss_node(S, source).1;
                (row.integral[source], row.double_integral[source]) =
                    (once.mul(weight), twice.mul(weight));
                source += 1;
            }
            let (x, weight) = gauss_node(S, index);
            tables.set((index, S), x, weight, &row);
            index += 1;
        }
        tables
    }
}

/// The single and the double integral from the rates at up to 16 nodes to those nodes.
pub struct NodeToNode(pub [[Row; 2 * MAX_STAGES]; 2]);

impl NodeToNode {
    pub const fn new(stages: usize, rule: &Rule) -> Self {
        let (mut matrices, mut entry) = ([[Row::ZERO; _]; 2], 0);
        let &Rule { count, integral, double_integral, projection, .. } = rule;
        while entry < count.next_multiple_of(WIDTH) * count {
            let (node, source) = (entry / count, entry % count);
            let (block, lane, shares) = (node / WIDTH, node % WIDTH, &projection[source / WIDTH]);
            let (mut once, mut twice, mut j) = (0.0, 0.0, stages);
            while j > 0 {
                j -= 1;
                let share = shares[j / WIDTH][source % WIDTH].0[j % WIDTH];
                once += integral[block * stages + j].0[lane] * share;
                twice += double_integral[block * stages + j].0[lane] * share;
            }
            matrices[0][block * count + source].0[lane] = once;
            matrices[1][block * count + source].0[lane] = twice;
            entry += 1;
        }
        Self(matrices)
    }
}
