//! The manual. Start with [`formulas`] to write a system, and [`methods`] to choose a call.

/// Makes a module of each page. A page ends with links to its neighbours' files; the definitions
/// here come first, and so take their place.
macro_rules! pages {
    ($($page:ident),*) => { pages!(@ [$($page),*] $($page)*); };
    (@ $all:tt $($page:ident)*) => { $(pages!(@ $page $all);)* };
    (@ $page:ident [$($other:ident),*]) => {
        #[doc = concat!(
            $("[", stringify!($other), "]: crate::manual::", stringify!($other), "\n",)*
            "\n",
            include_str!(concat!("../docs/", stringify!($page), ".md")),
        )]
        pub mod $page {}
    };
}
pages!(formulas, mechanics, methods, guarantee, trajectories, embedding, benchmarks, architecture);
