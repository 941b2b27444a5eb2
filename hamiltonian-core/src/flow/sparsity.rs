//! Finds the entries that a large system's matrix has, and an order that keeps its rows short.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::pattern::{Part, Row};
use crate::kernels::{Input, Kernels};
use crate::number::Arithmetic;

/// The tables behind a [`Shape`](super::Shape).
#[derive(Clone, Default)]
pub struct Sparsity {
    /// The sizes and integer tables that these were found for.
    pub indices: Vec<usize>,
    pub rows: Vec<Row>,
    /// The row of each unknown.
    ranks: Vec<usize>,
    pub matrix_len: usize,
    /// The constraint and the coordinate of each slope, part after part.
    pub slopes: Vec<[usize; 2]>,
    /// Where each part starts, and the last one ends.
    bounds: [usize; 4],
    /// The slope that each of the kernel's calls adds to.
    pub calls: Vec<usize>,
    /// The places in G, W and S of each term of S.
    pub products: Vec<[usize; 3]>,
}

impl Sparsity {
    /// The tables for a matrix of this `order`. A kernel makes the same calls at every point.
    pub fn find<K: Kernels, A: Arithmetic>(at: Input<'_, A>, order: usize) -> Self {
        let (half, mut calls) = (at.y.len() / 2, Vec::new());
        let mut tables = Self { indices: at.indices.into(), ..Self::default() };
        if const { K::STRUCTURE.mechanics.lagrangian } {
            K::hessian(at, |i, j, _| {
                if i >= half && j >= half {
                    calls.push([i - half, j - half]);
                }
            });
            tables.arrange(order, &calls);
        } else if order > 0 {
            K::constraints(at, |_, _| {}, |row, column, _| calls.push([row, column]));
            tables.join_constraints(order, half, &calls);
        }
        tables
    }

    /// Two constraints meet in S where one has a slope in a coordinate and the other's rate has
    /// one in its momentum.
    fn join_constraints(&mut self, order: usize, half: usize, calls: &[[usize; 2]]) {
        let keys: Vec<_> = calls.iter().map(|&[row, column]| Part::of(row, column, half)).collect();
        let mut slopes = keys.clone();
        slopes.sort_unstable();
        slopes.dedup();
        self.calls = keys.iter().map(|key| slopes.partition_point(|slope| slope < key)).collect();
        self.bounds = [0, 1, 2, 3].map(|part| slopes.partition_point(|s| (s.0 as usize) < part));
        self.slopes = slopes.iter().map(|&(_, j, i)| [j, i]).collect();

        let mut in_momentum = vec![Vec::new(); half];
        self.range(Part::W).for_each(|w| in_momentum[self.slopes[w][1]].push(w));
        let (mut pairs, mut links) = (Vec::new(), Vec::new());
        for g in self.range(Part::G) {
            for &w in &in_momentum[self.slopes[g][1]] {
                pairs.push([g, w]);
                links.push([self.slopes[g][0], self.slopes[w][0]]);
            }
        }
        self.arrange(order, &links);
        let terms = pairs.iter().zip(&links);
        self.products =
            terms.filter_map(|(&[g, w], &[a, b])| Some([g, w, self.place(a, b)?])).collect();
    }

    /// Orders the unknowns, and gives each row the columns from its first link on.
    fn arrange(&mut self, order: usize, links: &[[usize; 2]]) {
        let mut neighbours = vec![Vec::new(); order];
        for &[a, b] in links.iter().filter(|[a, b]| a != b) {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        for list in &mut neighbours {
            list.sort_unstable();
            list.dedup();
        }
        let unknowns = reverse_cuthill_mckee(&neighbours);
        self.ranks = vec![0; order];
        unknowns.iter().enumerate().for_each(|(rank, &unknown)| self.ranks[unknown] = rank);
        for (rank, &unknown) in unknowns.iter().enumerate() {
            let first = neighbours[unknown].iter().fold(rank, |first, &n| first.min(self.ranks[n]));
            self.rows.push(Row { first, base: self.matrix_len - first, unknown });
            self.matrix_len += rank + 1 - first;
        }
    }

    /// The places of the slopes of `part`.
    #[inline(always)]
    pub fn range(&self, part: Part) -> Range<usize> {
        self.bounds[part as usize]..self.bounds[part as usize + 1]
    }

    /// The place of the entry between two unknowns, if it is in the lower triangle.
    #[inline(always)]
    pub fn place(&self, a: usize, b: usize) -> Option<usize> {
        let (row, column) = (self.ranks[a], self.ranks[b]);
        (column <= row).then(|| self.rows[row].base + column)
    }
}

/// The nodes of a graph breadth first from one of its ends, reversed. Neighbours end up close
/// together, however the formula numbers them.
fn reverse_cuthill_mckee(neighbours: &[Vec<usize>]) -> Vec<usize> {
    let (mut order, mut seen) = (Vec::new(), vec![false; neighbours.len()]);
    for node in 0..neighbours.len() {
        if seen[node] {
            continue;
        }
        // The first search only finds an end of this component: the node that it reaches last.
        let (begin, mut root) = (order.len(), node);
        for _ in 0..2 {
            order.drain(begin..).for_each(|node: usize| seen[node] = false);
            order.push(root);
            seen[root] = true;
            let mut next = begin;
            while let Some(&current) = order.get(next) {
                let found = order.len();
                let fresh = |node: &&usize| !core::mem::replace(&mut seen[**node], true);
                order.extend(neighbours[current].iter().filter(fresh));
                order[found..].sort_by_key(|&node| neighbours[node].len());
                (root, next) = (current, next + 1);
            }
        }
    }
    order.reverse();
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shuffled_ring_keeps_three_entries_a_row() {
        let links: Vec<_> = (0..1000).map(|i| [i * 377 % 1000, (i + 1) * 377 % 1000]).collect();
        let mut tables = Sparsity::default();
        tables.arrange(1000, &links);
        assert!(tables.matrix_len <= 3000, "{}", tables.matrix_len);
        for [a, b] in links {
            assert!(tables.place(a, b).xor(tables.place(b, a)).unwrap() < tables.matrix_len);
        }
    }
}
