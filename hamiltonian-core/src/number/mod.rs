//! The number types that kernels and methods are generic over.

mod dual;
mod element;
mod elementary;
mod float;
mod functions;
mod isa;
mod lanes;
mod methods;
mod pack;
mod real;
mod spline;
mod spread;
#[cfg(all(test, feature = "std"))]
mod tests;
mod tracked;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use dual::{Dual, Forward};
pub use element::Element;
pub use float::Float;
pub use isa::{Isa, Level, On, Task, Tier};
pub use lanes::{Mask, Number, WIDTH};
pub use methods::Methods;
pub use pack::{Block, Pack};
pub use real::{Arithmetic, Plain, Real};
pub use spline::spline_slopes;
pub use spread::{Across, Row, Spread, has_packs};
pub use tracked::Tracked;
