//! The manual's Rust blocks are doctests of this package, so no page may be left out of it.

#[test]
fn every_page_is_compiled_and_is_in_the_readme() {
    let pages = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/docs")).unwrap();
    let names = pages.map(|page| page.unwrap().file_name().into_string().unwrap());
    for name in names.filter(|name| name.ends_with(".md")) {
        assert!(include_str!("../src/lib.rs").contains(&format!("docs/{name}")), "{name}");
        assert!(include_str!("../README.md").contains(&format!("(docs/{name})")), "{name}");
    }
}
