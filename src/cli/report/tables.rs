//! The tables of times and counts, and the list of a bisection's steps.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::{Value, json};
use tigerc_ir::pipeline::{Event, Report};

pub(super) struct Timing {
    pass: &'static str,
    runs: u64,
    time: Duration,
}

/// Each stage's time, summed over functions and so over threads; the slowest first.
pub(super) fn times(events: &[Event]) -> Vec<Timing> {
    let mut sums: BTreeMap<&str, Timing> = BTreeMap::new();
    for event in events {
        if let Report::Time(time) = event.report {
            let sum = sums.entry(event.stage).or_insert(Timing {
                pass: event.stage,
                runs: 0,
                time: Duration::ZERO,
            });
            sum.runs += 1;
            sum.time += time;
        }
    }
    let mut timings: Vec<_> = sums.into_values().collect();
    timings.sort_by_key(|timing| Reverse(timing.time));
    timings
}

pub(super) fn times_text(timings: &[Timing]) -> String {
    let total: Duration = timings.iter().map(|timing| timing.time).sum();
    let width = timings.iter().map(|timing| timing.pass.len()).fold("total".len(), usize::max);
    let row = |name: &str, time: Duration, runs: u64| {
        let share = 100.0 * time.div_duration_f64(total.max(Duration::from_nanos(1)));
        format!("{name:width$}  {:>10.3}  {share:>5.1}%  {runs:>7}\n", time.as_secs_f64() * 1e3)
    };
    let mut text = format!("{:width$}  {:>10}  {:>6}  {:>7}\n", "pass", "time (ms)", "share", "runs");
    text.extend(timings.iter().map(|timing| row(timing.pass, timing.time, timing.runs)));
    text + &row("total", total, timings.iter().map(|timing| timing.runs).sum())
}

pub(super) fn times_json(timings: &[Timing]) -> Vec<Value> {
    let object = |timing: &Timing| json!({ "pass": timing.pass, "seconds": timing.time.as_secs_f64(), "runs": timing.runs });
    timings.iter().map(object).collect()
}

/// Totals, by stage and by what was counted.
pub(super) type Counts = BTreeMap<(&'static str, &'static str), u64>;

pub(super) fn counts(events: &[Event]) -> Counts {
    let mut totals = Counts::new();
    for event in events {
        if let Report::Count(what, times) = event.report {
            *totals.entry((event.stage, what)).or_default() += times;
        }
    }
    totals
}

pub(super) fn counts_text(counts: &Counts) -> String {
    let width = counts.keys().map(|(pass, _)| pass.len()).fold("pass".len(), usize::max);
    let mut text = format!("{:width$}  {:>8}  statistic\n", "pass", "count");
    text.extend(counts.iter().map(|((pass, what), count)| format!("{pass:width$}  {count:>8}  {what}\n")));
    text
}

pub(super) fn counts_json(counts: &Counts) -> Vec<Value> {
    counts.iter().map(|((pass, what), count)| json!({ "pass": pass, "name": what, "count": count })).collect()
}

/// A step's event, its number, and whether it ran.
pub(super) type Step<'a> = (&'a Event, u64, bool);

pub(super) fn steps(events: &[Event]) -> Vec<Step<'_>> {
    let step = |event| match event {
        &Event { report: Report::Step(number, ran), .. } => Some((event, number, ran)),
        _ => None,
    };
    events.iter().filter_map(step).collect()
}

pub(super) fn steps_text(steps: &[Step]) -> String {
    let line = |&(event, number, ran): &Step| {
        let subject = if event.function.is_empty() { "the module" } else { &event.function };
        format!("step {number}: {} {} on {subject}\n", if ran { "ran" } else { "skipped" }, event.stage)
    };
    steps.iter().map(line).collect()
}

pub(super) fn steps_json(steps: &[Step]) -> Vec<Value> {
    let object = |&(event, number, ran): &Step| json!({ "step": number, "pass": event.stage, "function": event.function, "ran": ran });
    steps.iter().map(object).collect()
}
