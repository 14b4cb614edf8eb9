//! The `tigerc` command.

fn main() -> std::process::ExitCode {
    tigerc::Compiler::new().run_command_line(std::env::args_os())
}
