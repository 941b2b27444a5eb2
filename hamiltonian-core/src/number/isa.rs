//! Instruction sets, and the choice between them at run time.

use core::marker::PhantomData;

use super::{Arithmetic, Number};

/// The instruction sets that code is compiled for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// Whatever the build targets.
    Portable,
    /// AVX2 and FMA.
    Avx2,
    /// AVX-512 F, DQ and VL.
    Avx512,
}

/// An instruction set. Its types are private to this file and are named only after detection,
/// so code that is generic over one runs only on a processor that has it.
pub trait Isa: Copy + Send + Sync + 'static {
    /// Which one this is.
    const LEVEL: Level;
    /// Whether a fused multiply-add is one instruction.
    const FUSED: bool;
    /// Runs `work` in a function of its own, compiled for this set. Only code that inlines
    /// into it gains, so mark the closure `#[inline(always)]`.
    fn run<R>(work: impl FnOnce() -> R) -> R;
    /// Like [`Self::run`], but the function may be inlined after it has been optimised once. That
    /// takes less build time, and less stack without optimisation, than always inlining `work`.
    fn run_inline<R>(work: impl FnOnce() -> R) -> R;
    /// Runs `work` inline. Unoptimised, every pack in it has a place on the stack, so a debug
    /// build gives it a frame of its own.
    #[inline(always)]
    fn run_framed<R>(work: impl FnOnce() -> R) -> R {
        if cfg!(debug_assertions) { Self::run_inline(work) } else { work() }
    }
}

/// The instructions that the build targets.
#[derive(Clone, Copy)]
pub struct Portable;

impl Isa for Portable {
    const LEVEL: Level = Level::Portable;
    const FUSED: bool =
        cfg!(all(feature = "std", any(target_feature = "fma", target_arch = "aarch64")));
    #[inline(never)]
    fn run<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
    #[inline]
    fn run_inline<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
}

/// Each set has a module, and so a codegen unit, of its own: they then compile side by side.
macro_rules! x86_isa {
    ($module:ident::$name:ident, $features:literal) => {
        #[cfg(all(target_arch = "x86_64", feature = "std"))]
        mod $module {
            #[derive(Clone, Copy)]
            pub(super) struct $name;

            impl super::Isa for $name {
                const LEVEL: super::Level = super::Level::$name;
                const FUSED: bool = true;
                // The compiler loses `inline(never)` on a function with features of its own.
                #[inline(never)]
                fn run<R>(work: impl FnOnce() -> R) -> R {
                    Self::run_inline(work)
                }
                #[inline(always)]
                fn run_inline<R>(work: impl FnOnce() -> R) -> R {
                    #[target_feature(enable = $features)]
                    #[inline]
                    fn enabled<R>(work: impl FnOnce() -> R) -> R {
                        work()
                    }
                    // SAFETY: only `Tier::dispatch` names this type, after detecting these features.
                    unsafe { enabled(work) }
                }
            }
        }
    };
}
x86_isa!(avx2::Avx2, "avx2,fma");
x86_isa!(avx512::Avx512, "avx2,fma,avx512f,avx512dq,avx512vl");

/// Work that can be compiled for any instruction set.
pub trait Task {
    /// What the work gives.
    type Output;
    /// Whether it gains enough from AVX-512 to be compiled once more.
    #[cfg_attr(not(all(target_arch = "x86_64", feature = "std")), allow(dead_code))]
    const WIDE: bool;
    /// Does the work. It has to inline, and so does whatever it calls in a hot loop.
    fn perform<I: Isa>(self) -> Self::Output;
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct Tier(Level);

/// The best set that the `HAMILTONIAN_MAX_ISA` build-time variable allows.
const CAP: Level = match option_env!("HAMILTONIAN_MAX_ISA") {
    None => Level::Avx512,
    Some(name) => match name.as_bytes() {
        b"portable" => Level::Portable,
        b"avx2" => Level::Avx2,
        b"avx512" | b"" => Level::Avx512,
        _ => panic!("HAMILTONIAN_MAX_ISA must be `portable`, `avx2` or `avx512`, or be left unset"),
    },
};

impl Tier {
    /// The best set that this processor has and the build allows.
    pub fn detect() -> Self {
        Self::up_to(CAP)
    }

    /// The best set that this processor has, but none above `cap`.
    pub(super) fn up_to(cap: Level) -> Self {
        Self(Self::best().min(cap))
    }

    fn best() -> Level {
        #[cfg(all(target_arch = "x86_64", feature = "std"))]
        {
            use std::arch::is_x86_feature_detected as has;
            if has!("avx2") && has!("fma") {
                let wide = has!("avx512f") && has!("avx512dq") && has!("avx512vl");
                return if wide { Level::Avx512 } else { Level::Avx2 };
            }
        }
        Level::Portable
    }

    /// Performs `task` with this set.
    #[inline(always)]
    pub fn dispatch<W: Task>(self, task: W) -> W::Output {
        #[inline(always)]
        fn with<I: Isa, W: Task>(task: W) -> W::Output {
            I::run(
                #[inline(always)]
                || task.perform::<I>(),
            )
        }
        match self.0 {
            #[cfg(all(target_arch = "x86_64", feature = "std"))]
            Level::Avx512 if const { W::WIDE && matches!(CAP, Level::Avx512) } => {
                with::<avx512::Avx512, W>(task)
            }
            #[cfg(all(target_arch = "x86_64", feature = "std"))]
            Level::Avx2 | Level::Avx512 if const { !matches!(CAP, Level::Portable) } => {
                with::<avx2::Avx2, W>(task)
            }
            _ => with::<Portable, W>(task),
        }
    }
}

/// Arithmetic on `T` with the instructions of `I`.
pub struct On<T, I>(PhantomData<(T, I)>);

impl<T: Number, I: Isa> Arithmetic for On<T, I> {
    type Real = T;
    type Constant = T;
    #[inline(always)]
    fn lift(constant: T) -> T {
        constant
    }
    #[inline(always)]
    fn mul_add(a: T, b: T, c: T) -> T {
        a.fma::<I>(b, c)
    }
}
