//! A Gauss rule as matrices from nodes to nodes.

use crate::method::hbvm::rule::{NodeBlock, gauss};
use crate::number::WIDTH;

/// The most nodes for which a matrix from nodes to nodes is the cheaper form.
pub const MAX_NODAL: usize = 4 * WIDTH;

/// A rule with its nodes in the order of time. Spare places repeat the last node with weight 0.
#[repr(C, align(64))]
pub struct NodalRule {
    pub x: [f64; MAX_NODAL],
    /// The nodes as fractions of the step.
    pub c: [f64; MAX_NODAL],
    pub weight: [f64; MAX_NODAL],
    /// `effect[m][l]` is the effect of the gradient at node m on the state at node l: the Butcher
    /// matrix transposed, and squared if the mass matrix is constant.
    pub effect: [[f64; MAX_NODAL]; MAX_NODAL],
    /// `oldest_first[l][k]` is `effect[(l + k) mod count][l]`.
    pub oldest_first: [[f64; MAX_NODAL]; MAX_NODAL],
    /// The same for a first sweep, in which the nodes to come still hold the gradient at the start.
    pub explicit: [[f64; MAX_NODAL]; MAX_NODAL],
    /// weight × x.
    pub lever: [f64; MAX_NODAL],
    /// As in [`NodeBlock`].
    pub projection: [[[f64; WIDTH]; 2]; MAX_NODAL],
    pub count: usize,
}

/// The rule with so many `pairs` of nodes in `blocks`, its matrix `squared` for the reduced form.
pub const fn nodal<const STAGES: usize>(
    blocks: &[NodeBlock<STAGES>],
    pairs: usize,
    squared: bool,
) -> NodalRule {
    let (count, empty) = (2 * pairs, [[0.0; MAX_NODAL]; MAX_NODAL]);
    let places = count.next_multiple_of(WIDTH);
    let mut rule = NodalRule {
        x: empty[0],
        c: empty[0],
        weight: empty[0],
        effect: empty,
        oldest_first: empty,
        explicit: empty,
        lever: empty[0],
        projection: [[[0.0; WIDTH]; 2]; MAX_NODAL],
        count,
    };
    let mut integral = [[0.0; MAX_NODAL]; STAGES];
    let mut place = 0;
    while place < places {
        let node = if place < count { place } else { count - 1 };
        let (pair, sign) =
            if node < pairs { (pairs - 1 - node, -1.0) } else { (node - pairs, 1.0) };
        let (block, lane) = (&blocks[pair / WIDTH], pair % WIDTH);
        rule.x[place] = sign * block.x[lane];
        rule.c[place] = (1.0 + sign * block.x[lane]) / 2.0;
        rule.weight[place] = if place < count { block.weight[lane] } else { 0.0 };
        rule.lever[place] = rule.weight[place] * rule.x[place];
        let mut j = 0;
        while j < STAGES {
            let parity = if j % 2 == 0 { 1.0 } else { sign };
            rule.projection[place][j / WIDTH][j % WIDTH] =
                parity * block.projection[lane][j / WIDTH][j % WIDTH];
            integral[j][place] =
                if j == 0 { rule.c[place] } else { parity * sign * block.integral[j][lane] };
            j += 1;
        }
        place += 1;
    }
    let mut butcher = empty;
    let mut entry = 0;
    while entry < count * places {
        let (m, l, mut j) = (entry / places, entry % places, STAGES);
        while j > 0 {
            j -= 1;
            butcher[m][l] += rule.projection[m][j / WIDTH][j % WIDTH] * integral[j][l];
        }
        entry += 1;
    }
    if !squared {
        rule.effect = butcher;
    }
    while squared && entry > 0 {
        entry -= 1;
        let (m, l, mut between) = (entry / places, entry % places, 0);
        while between < count {
            rule.effect[m][l] += butcher[m][between] * butcher[between][l];
            between += 1;
        }
    }
    entry = 0;
    while entry < count * count {
        let (l, k) = (entry / count, entry % count);
        if k == 0 {
            rule.explicit[l] = explicit_weights(&rule.c, count, l, squared);
        }
        rule.oldest_first[l][k] = rule.effect[(l + k) % count][l];
        entry += 1;
    }
    rule
}

/// The weights of an explicit method for the state at `node`, in the order of `oldest_first`.
///
/// It integrates the polynomial through the start of the step and some of the earlier nodes.
const fn explicit_weights(
    c: &[f64; MAX_NODAL],
    count: usize,
    node: usize,
    squared: bool,
) -> [f64; MAX_NODAL] {
    // More points would swing too far beyond the last one.
    const MAX_POINTS: usize = 8;
    let points = if node < MAX_POINTS { node + 1 } else { MAX_POINTS };
    let (mut times, mut ages, mut k) = ([0.0; MAX_POINTS], [0; MAX_POINTS], 1);
    while k < points {
        let earlier = k * node / (points - 1) - 1;
        (times[k], ages[k], k) = (c[earlier], count - node + earlier, k + 1);
    }
    let (mut weights, mut term) = ([0.0; MAX_NODAL], 0);
    while term < points * WIDTH {
        let (point, sample) = (term / WIDTH, term % WIDTH);
        let [x, _, weight, _] = gauss(WIDTH)[sample / 2];
        let t = c[node] * (1.0 + if sample % 2 == 0 { x } else { -x }) / 2.0;
        let (mut lagrange, mut other) = (1.0, 0);
        while other < points {
            if other != point {
                lagrange *= (t - times[other]) / (times[point] - times[other]);
            }
            other += 1;
        }
        weights[ages[point]] +=
            c[node] * weight * lagrange * if squared { c[node] - t } else { 1.0 };
        term += 1;
    }
    weights
}
