//! The systems that several tests share, so that each is compiled once.

use hamiltonian_core::prelude::*;

hamiltonian! {
    pub struct Duffing { pub stiffness: f64, pub drive: f64, pub damping: f64 }
    H(q; p; t) = p^2/2 + stiffness*q^2/2 + q^4/4;
    force(q) = drive*cos(t) - damping*rate(q);
}

hamiltonian! {
    pub struct Body { pub inertia: [f64; 3] }
    H(m[3]) = sum(i in 0..3, m[i]^2/(2*inertia[i]));
    for i in 0..3 { bracket(m[i], m[(i + 1) % 3]) = -m[(i + 2) % 3]; }
}

hamiltonian! {
    pub struct Sphere { pub length: f64, pub mass: f64, pub gravity: f64 }
    H(x[3]; p[3]) = dot(p, p)/(2*mass) + mass*gravity*x[2];
    constraint dot(x, x) = length^2;
}

hamiltonian! {
    #[approximate]
    #[lagrangian]
    pub struct Cart { pub mass: f64 }
    L(x, a; u, v) = mass*u^2/2 + v^2/2 + u*v*cos(a) + cos(a);
}

hamiltonian! {
    #[approximate]
    pub struct Kepler { pub mu: f64 }
    H(x, y; u, v) = (u^2 + v^2)/2 - mu/sqrt(x^2 + y^2);
    invariant x*v - y*u;
}

pub const DUFFING: Duffing = Duffing { stiffness: 0.0, drive: 0.3, damping: 0.1 };
pub const BODY: Body = Body { inertia: [1.0, 2.0, 4.0] };
pub const SPHERE: Sphere = Sphere { length: 1.0, mass: 1.0, gravity: 1.0 };
pub const CART: Cart = Cart { mass: 2.0 };
pub const KEPLER: Kepler = Kepler { mu: 1.0 };

pub const BODY_START: [f64; 3] = [0.5, 1.0, 0.25];
pub const SPHERE_START: [f64; 6] = [1.0, 0.0, 0.0, 0.0, 0.5, 0.25];
pub const CART_START: [f64; 4] = [0.0, 2.0, 0.0, 0.0];
/// An orbit of eccentricity 0.6 and period 2π.
pub const KEPLER_START: [f64; 4] = [0.4, 0.0, 0.0, 2.0];
