//! The intervals that modulo scheduling finds.

use super::*;

fn edge(from: usize, to: usize, latency: usize, distance: usize) -> Constraint {
    Constraint { from, to, latency, distance }
}

#[test]
fn a_chain_overlaps_down_to_its_busiest_unit() {
    let units = [Unit::Load, Unit::Multiply, Unit::Multiply, Unit::Store];
    let schedule = Schedule::find(&units, &[edge(0, 1, 4, 0), edge(1, 2, 3, 0), edge(2, 3, 3, 0)]);
    assert_eq!(schedule, Some(Schedule { interval: 2, times: vec![0, 4, 7, 10] }));
}

#[test]
fn a_recurrence_sets_the_interval() {
    let schedule = Schedule::find(&[Unit::Multiply, Unit::Simple], &[edge(0, 1, 3, 0), edge(1, 0, 1, 1)]);
    assert_eq!(schedule.map(|schedule| schedule.interval), Some(4));
}
