//! The `tigerc` command.

// The compiler makes many small, short-lived tables; the system allocator spends a fifth of its time on them.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    tigerc::Compiler::new().run_command_line(std::env::args_os())
}
