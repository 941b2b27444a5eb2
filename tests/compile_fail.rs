//! Each mistake in a formula gives exactly one error, at the right place.

#[test]
fn mistakes_in_formulas() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
