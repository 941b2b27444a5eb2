//! The `hamiltonian!` macro: a wrapper that tells the formula compiler where this crate is.

/// Defines a Hamiltonian system from its formula.
///
/// The macro differentiates H at compile time and implements [`Hamiltonian`](crate::Hamiltonian).
/// The state is all coordinates in the order written, then all momenta.
///
/// # A named system
///
/// The fields of the struct are parameters that can change at run time.
///
/// ```
/// use hamiltonian_core::prelude::*;
///
/// hamiltonian! {
///     /// A star in an axisymmetric galaxy.
///     pub struct HenonHeiles { pub lambda: f64 }
///     H(x, y; px, py) = (px^2 + py^2 + x^2 + y^2)/2 + lambda*(x^2*y - y^3/3);
/// }
///
/// assert_eq!(HenonHeiles::NODES, 4); // degree 3
/// let gradient = HenonHeiles { lambda: 1.0 }.gradient(&[1.0, 2.0, 3.0, 4.0].into());
/// assert_eq!(gradient, SVector::from([5.0, -1.0, 3.0, 4.0]));
/// ```
///
/// # An expression
///
/// Without a struct the macro gives a value, and copies unknown names from the scope.
///
/// ```
/// # use hamiltonian_core::prelude::*;
/// let k = 2.0;
/// let spring = hamiltonian!(H(q; p) = p^2/2 + k*q^2/2);
/// assert_eq!(spring.energy(&[3.0, 0.0].into()), 9.0);
/// ```
///
/// # The language
///
/// | Form | Meaning |
/// |---|---|
/// | `+ - * / ^` | Real arithmetic: `1/2` is a half, `-q^2` is −(q²), `2^3^2` is 512 |
/// | `sqrt cbrt hypot exp exp_m1 ln ln_1p log2 log10 erf erfc`, `pi` | Functions, also as methods, and π |
/// | `sin cos tan sinh cosh tanh`, their inverses, `atan2` | In radians |
/// | `const N = 32;`, `let r = …;`, `let f(x) = …;` | Definitions, before H |
/// | `H(q[N]; p[N])`, `q[(i + 1) % N]` | Arrays; indices are integers, and are checked |
/// | `sum(i in 0..N, …)` | A sum; the bounds may use outer indices and `..=` |
/// | `x[i]` of `x[N][3]`, `[a, b, c]`, `dot cross norm` | Vectors, which add and scale |
/// | `if a > b { … } else { … }`, `min max clamp abs floor round %` | Pieces |
/// | `spline(knots, values, x)` | The cubic spline through two fields |
/// | `H(q[mass.len()]; …)`, `q[bonds[b][0]]` | Sizes and tables from `Vec` and `usize` fields |
/// | `H(q; p; t)` | Time as a third group |
/// | `force(q) = -c*rate(q);`, `source(a) = -r*effort(a);` | Losses and inputs, after H |
/// | `H(a, b)`, `bracket(a, b) = …;` | Variables without partners, and their Poisson brackets |
/// | `constraint … = …;`, `invariant …;` | What is held at round-off beside H |
/// | `for i in 0..N { … }` | Repeats statements |
/// | `#[lagrangian] L(q; v)` | A Lagrangian of degree 2 in the velocities |
/// | `#[approximate]`, `#[approximate(nodes = 9)]` | Gives up exact conservation |
/// | `#[nodes(k)]`, `#[rule(gauss)]`, `#[rule(uniform)]` | More nodes than the degree needs, or others than Lobatto's |
/// | `#[scalar(f32)]` | The number type, where no field sets it |
///
/// ```
/// # use hamiltonian_core::prelude::*;
/// hamiltonian! {
///     pub struct Chain { pub drag: f64, pub mass: [f64; N] }
///     const N = 32;
///     let spring(d) = (norm(d)^2 - 1)^2/4;
///     H(x[N][3]; p[N][3]) = sum(i in 0..N, dot(p[i], p[i])/(2*mass[i]))
///         + sum(i in 1..N, spring(x[i] - x[i - 1]));
///     for i in 0..N { force(x[i]) = -drag*rate(x[i]); }
/// }
/// assert_eq!(Chain::DEGREE, Some(4));
/// ```
///
/// An array that the expression form captures must be long enough:
///
/// ```compile_fail,E0080
/// # use hamiltonian_core::prelude::*;
/// let mass = [1.0, 2.0];
/// hamiltonian!(H(q[3]; p[3]) = sum(i in 0..3, p[i]^2/mass[i]));
/// ```
///
/// # The guarantee
///
/// Energy is conserved exactly if H is a polynomial of degree at most 32 in the state and time,
/// as are its constraints and invariants. Any other formula compiles only with `#[approximate]`, and
/// such a system is not [`Polynomial`](crate::Polynomial):
///
/// ```compile_fail,E0277
/// # use hamiltonian_core::prelude::*;
/// fn exact(_: impl Polynomial) {}
/// exact(hamiltonian!(#[approximate] H(q; p) = p^2/2 - cos(q)));
/// ```
///
/// The rustdoc of a named system shows its degree, derivatives and operation counts. The manual's
/// page `docs/formulas.md` has the whole language and its limits.
#[macro_export]
macro_rules! hamiltonian {
    ($($formula:tt)*) => {
        $crate::__private::compile! { [$crate] $($formula)* }
    };
}
