//! The figures of a comparison, and their tables.

use crate::measure::{self, MEGABYTE};
use crate::report::{self, Table};
use serde::Serialize;
use std::fmt;

#[derive(Serialize)]
pub(super) struct Results {
    pub(super) compilers: Vec<String>,
    pub(super) runs: u32,
    pub(super) native: bool,
    pub(super) unchecked_c: bool,
    pub(super) small_inputs: bool,
    pub(super) extra_flags: Vec<String>,
    pub(super) races: Vec<Race>,
}

/// One program under every compiler.
#[derive(Serialize)]
pub(super) struct Race {
    pub(super) program: String,
    pub(super) group: &'static str,
    pub(super) peer_language: &'static str,
    /// By rising level; never empty.
    tigerc: Vec<Entry>,
    peers: Vec<Entry>,
    /// The highest level's run time over the faster peer's.
    pub(super) ratio: f64,
    peak_live_bytes: u64,
}

#[derive(Serialize)]
pub(super) struct Entry {
    pub(super) compiler: String,
    pub(super) run_seconds: f64,
    pub(super) user_seconds: f64,
    pub(super) compile_seconds: f64,
    pub(super) code_bytes: u64,
    pub(super) peak_bytes: u64,
}

/// Something that is measured of every entry; less is better.
pub(super) struct Metric {
    pub(super) name: &'static str,
    unit: &'static str,
    decimals: usize,
    of: fn(&Entry) -> f64,
}

const RUN_TIME: Metric = Metric { name: "Run time", unit: "s", decimals: 3, of: |entry| entry.run_seconds };
/// Part of a win over C that never frees is its page faults, which this leaves out.
const USER_TIME: Metric =
    Metric { name: "User time", unit: "s", decimals: 3, of: |entry| entry.user_seconds };
pub(super) const METRICS: [Metric; 4] = [
    RUN_TIME,
    Metric { name: "Compile time", unit: "ms", decimals: 1, of: |entry| entry.compile_seconds * 1e3 },
    Metric { name: "Code size", unit: "bytes", decimals: 0, of: |entry| entry.code_bytes as f64 },
    Metric { name: "Peak memory", unit: "MB", decimals: 1, of: |entry| entry.peak_bytes as f64 / MEGABYTE },
];

/// The races of one group.
pub(super) struct Summary<'a> {
    pub(super) races: Vec<&'a Race>,
    pub(super) mean: f64,
    pub(super) worst: &'a Race,
}

impl Race {
    pub(super) fn new(
        program: &str,
        (group, peer_language): (&'static str, &'static str),
        tigerc: Vec<Entry>,
        peers: Vec<Entry>,
        peak_live_bytes: u64,
    ) -> Self {
        let race = Self {
            program: program.to_owned(),
            group,
            peer_language,
            tigerc,
            peers,
            ratio: 0.0,
            peak_live_bytes,
        };
        Self { ratio: race.ratio_of(&RUN_TIME), ..race }
    }

    fn highest_level(&self) -> &Entry {
        &self.tigerc[self.tigerc.len() - 1]
    }

    /// The highest level's figure over the better peer's.
    pub(super) fn ratio_of(&self, metric: &Metric) -> f64 {
        measure::ratio(
            (metric.of)(self.highest_level()),
            self.peers.iter().map(metric.of).fold(f64::INFINITY, f64::min),
        )
    }

    fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.tigerc.iter().chain(&self.peers)
    }

    /// Whether the peak is at most three times the live data plus 64 MB.
    fn keeps_memory_bound(&self) -> bool {
        self.highest_level().peak_bytes <= 3 * self.peak_live_bytes + (64 << 20)
    }
}

impl Results {
    pub(super) fn summaries(&self) -> impl Iterator<Item = Summary<'_>> {
        ["applications", "kernels", "extensions"].into_iter().filter_map(|group| {
            let races: Vec<&Race> = self.races.iter().filter(|race| race.group == group).collect();
            let worst = races.iter().copied().max_by(|left, right| left.ratio.total_cmp(&right.ratio))?;
            Some(Summary { mean: measure::geometric_mean(races.iter().map(|race| race.ratio)), worst, races })
        })
    }

    /// What the ratios compare.
    pub(super) fn caption(&self) -> String {
        let ours = self.races.first().map_or("tigerc", |race| &race.highest_level().compiler);
        let ours =
            [ours.to_owned()].into_iter().chain(self.extra_flags.clone()).collect::<Vec<_>>().join(" ");
        let flags = if self.native { "-O3, all with -march=native" } else { "-O2" };
        let checks = if self.unchecked_c { "; the C has no checks" } else { "" };
        let inputs = if self.small_inputs { "; small inputs" } else { "" };
        format!("{ours} over the better of gcc and clang at {flags}{checks}{inputs}")
    }
}

impl Summary<'_> {
    fn table(&self, metric: &Metric) -> Table {
        let compilers = self.worst.entries().map(|entry| &*entry.compiler);
        let mut table = Table::new(["program"].into_iter().chain(compilers).chain(["ratio"]));
        for race in &self.races {
            let figures = race.entries().map(|entry| format!("{:.*}", metric.decimals, (metric.of)(entry)));
            table.add(&race.program, figures.chain([format!("{:.2}", race.ratio_of(metric))]));
        }
        let mean = measure::geometric_mean(self.races.iter().map(|race| race.ratio_of(metric)));
        table
            .add("geometric mean", self.worst.entries().map(|_| String::new()).chain([format!("{mean:.2}")]));
        table
    }
}

impl fmt::Display for Results {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "A ratio is {}; below 1 is a win.", self.caption())?;
        writeln!(out, "Times are user plus system; a run time is the least of {}.", self.runs)?;
        writeln!(out, "Measured on {}, with {}.\n", report::machine(), self.compilers.join("; "))?;
        for metric in [&RUN_TIME, &USER_TIME].into_iter().chain(&METRICS[1..]) {
            for summary in self.summaries() {
                let Race { group, peer_language, .. } = summary.worst;
                writeln!(
                    out,
                    "## {} of {group} beside {peer_language} ({})\n\n{}",
                    metric.name,
                    metric.unit,
                    summary.table(metric)
                )?;
            }
        }
        for Summary { races, mean, worst } in self.summaries() {
            let Race { program, group, peer_language, ratio, .. } = worst;
            let user = measure::geometric_mean(races.iter().map(|race| race.ratio_of(&USER_TIME)));
            let count = races.len();
            writeln!(
                out,
                "- Run time of {group} beside {peer_language}: geometric mean {mean:.2} over {count} programs; worst {program} {ratio:.2}; user time alone {user:.2}."
            )?;
        }
        let over: Vec<&str> =
            self.races.iter().filter(|race| !race.keeps_memory_bound()).map(|race| &*race.program).collect();
        let over = if over.is_empty() { "none".to_owned() } else { over.join(", ") };
        writeln!(out, "- Programs whose peak memory is over three times their live data plus 64 MB: {over}.")
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    fn race(program: &str, language: &'static str, seconds: [f64; 4], peak_megabytes: u64) -> Race {
        let [slow, fast, gcc, clang] = seconds.map(|run_seconds| Entry {
            compiler: "any".into(),
            run_seconds,
            user_seconds: run_seconds - 0.5,
            compile_seconds: 0.1,
            code_bytes: 100,
            peak_bytes: peak_megabytes << 20,
        });
        Race::new(
            program,
            (if language == "C" { "kernels" } else { "extensions" }, language),
            vec![slow, fast],
            vec![gcc, clang],
            10 << 20,
        )
    }

    pub(in crate::compare) fn sample() -> Results {
        Results {
            compilers: Vec::new(),
            runs: 1,
            native: false,
            unchecked_c: false,
            small_inputs: false,
            extra_flags: Vec::new(),
            races: vec![
                race("win", "C", [9.0, 1.0, 8.0, 9.0], 94),
                race("loss", "C", [9.0, 4.0, 3.0, 2.0], 95),
                race("a<b", "C++", [9.0, 3.0, 1.0, 1.0], 1),
            ],
        }
    }

    #[test]
    fn the_highest_level_races_the_faster_peer_of_its_own_language() {
        let text = sample().to_string();
        assert!(
            text.contains(
                "beside C: geometric mean 0.50 over 2 programs; worst loss 2.00; user time alone 0.39."
            ),
            "{text}"
        );
        assert!(text.contains("beside C++: geometric mean 3.00 over 1 programs"), "{text}");
    }

    #[test]
    fn a_program_over_the_memory_bound_is_named() {
        assert!(sample().to_string().ends_with("plus 64 MB: loss.\n"));
    }
}
