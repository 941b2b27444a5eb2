//! The order in which definitions can be lowered.

use crate::error::{Result, fail};
use crate::syntax::Name;

/// Sorts definitions after those that they use, by a depth-first search with its own stack.
pub fn dependency_order(uses: &[Vec<(usize, &Name)>]) -> Result<Vec<usize>> {
    let (mut started, mut finished) = (vec![false; uses.len()], vec![false; uses.len()]);
    let mut order = Vec::new();
    for root in 0..uses.len() {
        if std::mem::replace(&mut started[root], true) {
            continue;
        }
        let mut path = vec![(root, uses[root].iter())];
        while let Some((current, remaining)) = path.last_mut() {
            match remaining.next() {
                Some(&(used, _)) if finished[used] => {}
                Some(&(used, name)) if started[used] => {
                    return fail(
                        name,
                        format!(
                            "`{name}` is defined in terms of itself; definitions cannot be recursive"
                        ),
                    );
                }
                Some(&(used, _)) => {
                    started[used] = true;
                    path.push((used, uses[used].iter()));
                }
                None => {
                    finished[*current] = true;
                    order.push(*current);
                    path.pop();
                }
            }
        }
    }
    Ok(order)
}
