//! The `tigerc-bench` command.

/// The fuzzer compiles in process, so it uses the allocator that `tigerc` does.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    tigerc_bench::main()
}
