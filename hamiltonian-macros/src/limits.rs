//! Every limit on a formula. docs/formulas.md states the same numbers.

/// The highest degree that is integrated exactly.
pub const EXACT_DEGREE: usize = 32;
/// The most nodes.
pub const NODES: usize = 64;
/// The most uniform nodes. Their weights alternate in sign and magnify rounding: up to here by at
/// most 21, with 17 nodes by 58, and about three times more with every two after that.
pub const UNIFORM_NODES: usize = 16;
/// The most components in a state of fixed size. An unoptimised build copies states and systems on the stack,
/// and this leaves room for that in a thread's default 2 MiB.
pub const STATE: usize = 8_192;
/// The most numbers in the parameters of fixed size.
pub const PARAMETERS: usize = 8_192;
/// The most numbers in the table of parameters and hoisted terms.
pub const CONSTANTS: usize = 32_768;
/// The deepest nesting of brackets, signs and exponents in one definition.
pub const NESTING: usize = 64;
/// The deepest nesting once definitions are written out where they are used.
pub const EXPANDED_NESTING: usize = 256;
/// The deepest nesting of sums.
pub const SUM_NESTING: usize = 8;
/// The most terms in a nest of sums, with each index counted over its widest range.
pub const SUM_TERMS: i64 = 1 << 26;
/// The most distinct operations in H.
pub const OPERATIONS: usize = 20_000;
/// The most distinct operations in H and its derivatives together.
pub const DERIVED_OPERATIONS: usize = 100_000;
/// The most subexpressions visited while definitions are written out.
pub const EXPANSION_STEPS: usize = 200_000;
/// The most index values tried one by one to check ranges.
pub const INDEX_CHECKS: usize = 2_000_000;
/// The most operations in one evaluation of the motion, with which an invariant is checked.
pub const INVARIANT_CHECK: usize = 50_000_000;
/// The largest magnitude in index arithmetic, which must not overflow a 32-bit `isize`.
pub const INDEX_MAGNITUDE: i64 = 1 << 30;
/// The most variables and operators in one index.
pub const INDEX_SIZE: usize = 64;
