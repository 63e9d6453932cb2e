//! This example is the whole program, for `cargo demo`. Cargo builds an example with the tests'
//! dependencies and their features, so the demo and `cargo test` share one build.

fn main() -> std::process::ExitCode {
    tollgate::cli::main()
}
