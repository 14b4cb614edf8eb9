//! The `tigerc-bench` command.

fn main() -> std::process::ExitCode {
    tigerc_bench::main()
}
