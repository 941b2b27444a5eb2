//! Products of a tableau's matrices with tables of cells.
//!
//! A table has a row of n cells for each group of nodes, or of moments.

use super::tableau::Rule;
use crate::number::{Number, Row, Spread, WIDTH};
use crate::storage::Storage;
use crate::threads::inlined_if_short;

/// Σⱼ `matrix[j]` × number j of `cell(0)`, `cell(1)` and so on, for the group at `node`.
#[inline(always)]
pub fn combine<'a, T: Number, A: Spread<T, Cell: 'a>>(
    matrix: &[Row],
    node: usize,
    cell: impl Fn(usize) -> &'a A::Cell,
) -> A::Real {
    A::run(
        #[inline(always)]
        || {
            // High moments are small, so they come first. Two chains halve the latency.
            let (mut chains, count) = ([A::Real::zero(), A::Real::zero()], matrix.len());
            // With AVX2 the optimiser does not unroll a loop over two groups.
            macro_rules! add {
                ($terms:expr) => {
                    for j in $terms.rev() {
                        let value = A::lift(A::node(cell(j / A::COUNT), j));
                        let coefficients = A::coefficients(&matrix[j], node);
                        let sum = if j + 2 >= count {
                            value * coefficients
                        } else {
                            A::mul_add(value, coefficients, chains[0])
                        };
                        chains = [chains[1], sum];
                    }
                };
            }
            add!(WIDTH..count);
            add!(0..count.min(WIDTH));
            chains[0] + chains[1]
        },
    )
}

/// Adds what `values`, at the group of `rule` that starts at `node`, give to the first `groups`
/// rows of `moments`, which lie `n` apart. The first group of nodes overwrites them.
#[inline(always)]
pub fn project<T: Number, B: Storage, A: Spread<T>>(
    (rule, node): (&Rule, usize),
    values: &[A::Cell],
    (moments, n): (&mut [A::Cell], usize),
    groups: usize,
) {
    // Spare nodes have weight 0, and a count that is the same for all groups unrolls.
    let members = if A::COUNT == 1 { 1 } else { A::COUNT.min(rule.count) };
    for group in 0..groups {
        let first = group * A::COUNT;
        let matrix = &rule.projection[node / WIDTH][first / WIDTH][node % WIDTH..][..members];
        inlined_if_short::<B, A::Isa, _>(
            &mut moments[group * n..][..values.len()],
            #[inline(always)]
            move |start, moments| {
                let values = &values[start..][..moments.len()];
                for i in 0..values.len() {
                    let old = A::load(moments[i]);
                    moments[i] = A::cell(if A::COUNT == 1 && node > 0 {
                        A::mul_add(A::load(values[i]), A::coefficients(&matrix[0], first), old)
                    } else {
                        let sum = combine::<T, A>(
                            matrix,
                            first,
                            #[inline(always)]
                            |_| &values[i],
                        );
                        if node == 0 { sum } else { sum + old }
                    });
                }
            },
        );
    }
}
