//! Iterative modulo scheduling (Rau, 1994; Appel, section 20.2).
//!
//! Each instruction gets a time such that, with an iteration starting every `interval` cycles, every
//! dependence is met and no unit is oversubscribed. An instruction that finds no free slot evicts another.

/// A kind of execution unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unit {
    Load,
    Store,
    Multiply,
    Simple,
}

impl Unit {
    /// How many instructions can start on it in a cycle.
    fn capacity(self) -> usize {
        match self {
            Self::Load => 2,
            Self::Store | Self::Multiply => 1,
            Self::Simple => 3,
        }
    }
}

/// `to`, `distance` iterations later, starts at least `latency` cycles after `from`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Constraint {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) latency: usize,
    pub(super) distance: usize,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Schedule {
    pub(super) interval: usize,
    pub(super) times: Vec<usize>,
}

/// Placements allowed for each instruction before a longer interval is tried.
const BUDGET_RATIO: usize = 6;
const LONGEST_INTERVAL: usize = 48;

impl Schedule {
    /// The schedule with the shortest interval found. Within an iteration, constraints lead forward.
    pub(super) fn find(units: &[Unit], constraints: &[Constraint]) -> Option<Self> {
        let demand =
            |&unit: &Unit| units.iter().filter(|&&other| other == unit).count().div_ceil(unit.capacity());
        let mut heights = vec![0; units.len()];
        for node in (0..units.len()).rev() {
            let within = constraints.iter().filter(|edge| edge.from == node && edge.distance == 0);
            heights[node] = within.map(|edge| heights[edge.to] + edge.latency).max().unwrap_or(0);
        }
        (units.iter().map(demand).max()?..=LONGEST_INTERVAL)
            .find_map(|interval| Self::attempt(units, constraints, &heights, interval))
    }

    fn attempt(
        units: &[Unit],
        constraints: &[Constraint],
        heights: &[usize],
        interval: usize,
    ) -> Option<Self> {
        let mut times: Vec<Option<usize>> = vec![None; units.len()];
        let mut tried: Vec<Option<usize>> = times.clone();
        let ready =
            |edge: &Constraint, start: usize| (start + edge.latency).saturating_sub(edge.distance * interval);
        for _ in 0..=BUDGET_RATIO * units.len() {
            let Some(node) = (0..units.len())
                .rev()
                .filter(|&node| times[node].is_none())
                .max_by_key(|&node| heights[node])
            else {
                return Some(Self { interval, times: times.into_iter().flatten().collect() });
            };
            let inputs = constraints.iter().filter(|edge| edge.to == node);
            let earliest = inputs.filter_map(|edge| Some(ready(edge, times[edge.from]?))).max().unwrap_or(0);
            let rivals = |time: usize| {
                let shares_slot = |&other: &usize| {
                    units[other] == units[node]
                        && times[other].is_some_and(|own| own % interval == time % interval)
                };
                (0..units.len()).filter(shares_slot).collect::<Vec<_>>()
            };
            let free =
                (earliest..earliest + interval).find(|&time| rivals(time).len() < units[node].capacity());
            let time = free.unwrap_or(tried[node].map_or(earliest, |before| earliest.max(before + 1)));
            if free.is_none() {
                let evicted = rivals(time)[0];
                times[evicted] = None;
            }
            (times[node], tried[node]) = (Some(time), Some(time));
            for edge in constraints.iter().filter(|edge| edge.from == node) {
                times[edge.to] = times[edge.to].filter(|&start| start >= ready(edge, time));
            }
        }
        None
    }

    /// How many intervals after the start of its iteration an instruction runs.
    pub(super) fn stage(&self, node: usize) -> usize {
        self.times[node] / self.interval
    }
}

#[cfg(test)]
#[path = "../../../tests/unit/modulo_schedule.rs"]
mod tests;
