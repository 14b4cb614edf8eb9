//! A long run of generated programs on several threads. What it checks depends only on its seeds.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use crate::{Checker, Coverage, Failure, Language, Program};

/// A program that takes this long has hung the compiler. It is well above the time spent on shrinking.
const HANG: Duration = Duration::from_secs(300);

/// Which programs to check, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Campaign {
    /// What checks each program.
    pub checker: Checker,
    /// One program for each.
    pub seeds: Range<u64>,
    /// The programs' language; by default a mix, of which most is core Tiger.
    pub language: Option<Language>,
    /// How many threads to use.
    pub jobs: usize,
    /// Stop after this many failures.
    pub most_failures: usize,
    /// Whether to shrink failures.
    pub shrinks: bool,
}

/// What a campaign found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// What the programs that passed exercised.
    pub coverage: Coverage,
    /// The failures, by seed.
    pub failures: BTreeMap<u64, Failure>,
    /// The seeds on which the compiler hung or crashed. Their threads are abandoned.
    pub hung: Vec<u64>,
    /// The stages that counted nothing in any program.
    pub silent_stages: Vec<&'static str>,
}

enum News {
    Started(u64),
    Finished(u64, Result<Coverage, Box<Failure>>),
}

impl Campaign {
    /// A campaign on one thread that stops at its tenth failure.
    pub fn new(checker: Checker, seeds: Range<u64>) -> Self {
        Self { checker, seeds, language: None, jobs: 1, most_failures: 10, shrinks: true }
    }

    /// The program that a seed stands for.
    pub fn program(&self, seed: u64) -> Program {
        // Seven is prime to the ten that deals out the stress switches.
        let mixed = match seed % 7 {
            2 => Language::Extended,
            5 => Language::Ir,
            _ => Language::Tiger,
        };
        Program::generate(self.language.unwrap_or(mixed), seed)
    }

    /// Runs it, showing the summary so far to `progress` after each program, with that program's seed.
    pub fn run(&self, mut progress: impl FnMut(u64, &Summary)) -> Summary {
        let next_seed = Arc::new(AtomicU64::new(self.seeds.start));
        let (sender, news) = mpsc::channel();
        for _ in 0..self.jobs.max(1) {
            let (campaign, next_seed, sender) = (self.clone(), Arc::clone(&next_seed), sender.clone());
            std::thread::spawn(move || {
                // Programs are small, so each is compiled on one thread.
                match rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build() {
                    Ok(pool) => pool.install(|| campaign.work(&next_seed, &sender)),
                    Err(_) => campaign.work(&next_seed, &sender),
                }
            });
        }
        drop(sender);
        let (mut summary, mut running) = (Summary::default(), BTreeMap::<u64, Instant>::new());
        while running.values().all(|start| start.elapsed() < HANG) {
            match news.recv_timeout(HANG) {
                Ok(News::Started(seed)) => drop(running.insert(seed, Instant::now())),
                Ok(News::Finished(seed, verdict)) => {
                    running.remove(&seed);
                    match verdict {
                        Ok(coverage) => summary.coverage.add(coverage),
                        Err(failure) => drop(summary.failures.insert(seed, *failure)),
                    }
                    if summary.failures.len() >= self.most_failures {
                        next_seed.store(self.seeds.end, Ordering::Relaxed);
                    }
                    progress(seed, &summary);
                }
                Err(_) => break,
            }
        }
        next_seed.store(self.seeds.end, Ordering::Relaxed);
        summary.hung = running.into_keys().collect();
        let has_fired = |name: &str| summary.coverage.fired.keys().any(|&(stage, _)| stage == name);
        let stages = self.checker.compiler.stages().into_iter().filter(|stage| stage.is_optional);
        summary.silent_stages = stages.map(|stage| stage.name).filter(|name| !has_fired(name)).collect();
        summary
    }

    fn work(&self, next_seed: &AtomicU64, sender: &mpsc::Sender<News>) {
        let advance = |seed: u64| (seed < self.seeds.end).then(|| seed + 1);
        while let Ok(seed) = next_seed.fetch_update(Ordering::Relaxed, Ordering::Relaxed, advance) {
            _ = sender.send(News::Started(seed));
            let verdict = self.checker.check(&self.program(seed), seed);
            let reduce = |failure: Box<Failure>| {
                if self.shrinks { self.checker.reduce(*failure).into() } else { failure }
            };
            _ = sender.send(News::Finished(seed, verdict.map_err(reduce)));
        }
    }
}

/// A table of how often each stage fired, then the totals.
impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Coverage { passed, faulted, gc_stressed, starved, compared_with_reference, skipped, fired } =
            &self.coverage;
        writeln!(out, "{:20} {:44} {:>8}", "stage", "what it did", "programs")?;
        fired
            .iter()
            .try_for_each(|((stage, what), count)| writeln!(out, "{stage:20} {what:44} {count:8}"))?;
        if !self.silent_stages.is_empty() {
            writeln!(out, "counted nothing: {}", self.silent_stages.join(", "))?;
        }
        writeln!(
            out,
            "\n{passed} programs passed, {} failed, {} hung",
            self.failures.len(),
            self.hung.len()
        )?;
        writeln!(out, "{faulted} end in a run-time error; {skipped} more ran too long and were left out")?;
        write!(out, "{gc_stressed} under TIGER_GC_STRESS, {starved} under --max-registers, ")?;
        writeln!(out, "{compared_with_reference} compared with the reference")
    }
}
