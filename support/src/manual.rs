//! Makes each Rust block of the manual a doctest.

macro_rules! manual {
    ($($name:ident: $path:literal),* $(,)?) => {$(
        #[cfg(doctest)]
        #[doc = include_str!($path)]
        mod $name {}
    )*};
}
manual! {
    readme: "../../README.md",
    architecture: "../../docs/architecture.md",
    benchmarks: "../../docs/benchmarks.md",
    embedding: "../../docs/embedding.md",
    formulas: "../../docs/formulas.md",
    guarantee: "../../docs/guarantee.md",
    mechanics: "../../docs/mechanics.md",
    methods: "../../docs/methods.md",
    trajectories: "../../docs/trajectories.md",
}

#[test]
fn every_page_is_compiled_and_is_in_the_readme() {
    let pages = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs")).unwrap();
    let names = pages.map(|page| page.unwrap().file_name().into_string().unwrap());
    for name in names.filter(|name| name.ends_with(".md")) {
        assert!(include_str!("manual.rs").contains(&format!("docs/{name}")), "{name}");
        assert!(include_str!("../../README.md").contains(&format!("(docs/{name})")), "{name}");
    }
}
