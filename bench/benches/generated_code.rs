//! How long each benchmark program runs when compiled at `-O2`. Every run's output is checked.

use criterion::{Criterion, SamplingMode};
use std::time::Duration;

fn main() -> anyhow::Result<()> {
    let mut criterion = (Criterion::default().sample_size(10))
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(4))
        .configure_from_args();
    let scratch = tempfile::tempdir()?;
    let mut group = criterion.benchmark_group("run");
    group.sampling_mode(SamplingMode::Flat);
    for program in tigerc_bench::programs(false)? {
        let executable = scratch.path().join(program.name());
        group.bench_function(program.name(), |bencher| {
            if !executable.exists() {
                program.compile(&tigerc::Compiler::new(), &executable).expect("the program compiles");
            }
            bencher.iter_custom(|runs| {
                (0..runs).map(|_| program.time(&executable).expect("the output is right")).sum()
            });
        });
    }
    group.finish();
    criterion.final_summary();
    Ok(())
}
