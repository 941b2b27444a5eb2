//! The section that the macro adds to the rustdoc of a system.

use super::notation::{derivatives, index};
use crate::system::System;

/// The lines of the section: the degree, the nodes, the operation counts and the derivatives.
pub fn documentation(system: &System) -> Vec<String> {
    let System { guarantee, structure, kernels, .. } = system;
    let answer = |yes| if yes { "yes" } else { "no" };
    let degree = guarantee.degree.map_or("not a polynomial".into(), |degree| degree.to_string());
    let by_columns =
        kernels.hessian_vector.cost.saturating_mul(system.places.state.offset as usize);
    let hessian = kernels.hessian.as_ref().map_or(by_columns, |kernel| kernel.cost);
    let mut lines = vec![
        String::new(),
        "# Generated code".into(),
        String::new(),
        "| Property | Value |".into(),
        "|---|---|".into(),
        format!("| Components of the state | {} |", index(system, &system.places.state)),
        format!("| Degree | {degree} |"),
        format!("| {:?} nodes | {} |", guarantee.rule, guarantee.nodes),
        format!("| Energy conserved exactly | {} |", answer(guarantee.is_exact())),
        format!("| Separable | {} |", answer(structure.separable)),
        format!("| Constant diagonal mass | {} |", answer(structure.constant_mass)),
        format!("| Operations in H | {} |", kernels.energy.cost),
        format!("| Operations in the gradient | {} |", kernels.gradient.cost),
        format!("| Operations in a Hessian-vector product | {} |", kernels.hessian_vector.cost),
        format!("| Operations in the Hessian | {} |", hessian),
        String::new(),
        "The derivatives, where not zero:".into(),
        String::new(),
        "```text".into(),
    ];
    lines.extend(derivatives(system));
    lines.push("```".into());
    // As after `///`, so that rustdoc strips the same indent from these lines and the user's.
    lines.into_iter().map(|line| format!(" {line}")).collect()
}
