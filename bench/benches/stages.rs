//! How long each stage of the compiler takes, on one thread, over a generated program of 2,000 lines.

use criterion::{BatchSize, Criterion, SamplingMode};
use std::time::Duration;
use tigerc::ir::pipeline::Report;
use tigerc::{Compilation, Compiler, Source};
use tigerc_bench::{Shape, generate};

const LINES: usize = 2000;

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global().expect("no pool exists yet");
    let source = Source::new("generated.tig", generate(Shape::Functions, LINES, 0));
    let mut criterion = (Criterion::default().sample_size(10))
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    phases(&mut criterion, &source);
    stages(&mut criterion, &source);
    criterion.final_summary();
}

fn phases(criterion: &mut Criterion, source: &Source) {
    let compiler = Compiler::new();
    let load = || compiler.load(source).expect("the generated program is valid");
    let optimize = |compilation: &mut Compilation| _ = compilation.optimize().expect("the optimizer works");
    let optimized = || {
        let mut compilation = load();
        optimize(&mut compilation);
        compilation
    };
    let mut group = criterion.benchmark_group("phase");
    group.sampling_mode(SamplingMode::Flat);
    group.bench_function("front-end", |bencher| bencher.iter(load));
    group.bench_function("optimizer", |bencher| {
        bencher.iter_batched_ref(load, optimize, BatchSize::PerIteration)
    });
    group.bench_function("back-end", |bencher| {
        let generate = |compilation: &mut Compilation| compilation.executable().expect("the back end works");
        bencher.iter_batched_ref(optimized, generate, BatchSize::PerIteration);
    });
}

/// A stage is timed within a whole compilation, so that it sees the code that it really would.
fn stages(criterion: &mut Criterion, source: &Source) {
    let mut compiler = Compiler::new();
    compiler.settings.timing = true;
    let times = || -> Vec<(&str, Duration)> {
        let mut compilation = compiler.load(source).expect("the generated program is valid");
        compilation.executable().expect("the compiler works");
        let timed = compilation.events().iter().filter_map(|event| match event.report {
            Report::Time(time) => Some((event.stage, time)),
            _ => None,
        });
        timed.collect()
    };
    let mut names: Vec<&str> = times().into_iter().map(|(stage, _)| stage).collect();
    names.sort_unstable();
    names.dedup();
    let mut group = criterion.benchmark_group("stage");
    group.sampling_mode(SamplingMode::Flat);
    for name in names {
        group.bench_function(name, |bencher| {
            bencher.iter_custom(|rounds| {
                (0..rounds)
                    .flat_map(|_| times())
                    .filter(|&(stage, _)| stage == name)
                    .map(|(_, time)| time)
                    .sum()
            });
        });
    }
}
