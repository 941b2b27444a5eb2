//! A system with brackets, and a Lagrangian.

use hamiltonian_core::prelude::*;

hamiltonian! {
    /// Euler's equations for a free rigid body.
    pub struct Body { pub inertia: [f64; 3] }
    H(m[3]) = sum(i in 0..3, m[i]^2/(2*inertia[i]));
    for i in 0..3 { bracket(m[i], m[(i + 1) % 3]) = -m[(i + 2) % 3]; }
}

hamiltonian! {
    /// A pole that swings from a free cart.
    #[approximate]
    #[lagrangian]
    pub struct Cart;
    L(x, a; u, v) = u^2 + v^2/2 + u*v*cos(a) + cos(a);
}
