//! The `graphcal` binary. The Python package's command runs the same library.

fn main() -> std::process::ExitCode {
    graphcal_jit::main(std::env::args_os().collect())
}
