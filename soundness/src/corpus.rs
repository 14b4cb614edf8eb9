//! The programs worth mutating: each reached something that none before it had.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::mutate::Place;
use crate::random::Random;
use crate::record::{Feature, Features};
use crate::{Language, Program};

/// How many programs are remembered for one feature.
const MOST_WITNESSES: usize = 6;
/// How often each stage has the same chance of a turn.
const EVEN_PERCENT: usize = 30;
/// How often IR is preferred to source, which alone can get generics, closures and methods.
const IR_PERCENT: usize = 35;
/// Among how many witnesses of a stage the cheapest is taken.
const RIVALS: usize = 3;

/// A program that reached a feature.
#[derive(Clone)]
pub(crate) struct Witness {
    pub program: Arc<Program>,
    pub place: Option<Place>,
    /// Roughly how long it takes to check, by a measure that is the same in every run.
    cost: u64,
}

/// Source and IR admit different mutations, so each has its own witnesses. The flag is set for IR.
type Key = (Feature, bool);

#[derive(Default)]
pub(crate) struct Corpus {
    /// The cheapest witness of each feature comes first.
    witnesses: BTreeMap<Key, Vec<Witness>>,
    groups: BTreeMap<&'static str, Group>,
}

/// The features of one stage.
#[derive(Default)]
struct Group {
    keys: Vec<Key>,
    /// How many of all the programs offered it has changed.
    changed: u64,
}

impl Corpus {
    pub(crate) fn feature_count(&self) -> usize {
        self.witnesses.len()
    }

    /// Keeps a program if it reached something new, or something known at half the cost; or anyway, if `is_wanted`.
    pub(crate) fn offer(
        &mut self,
        program: Arc<Program>,
        features: &Features,
        steps: u64,
        is_wanted: bool,
        random: &mut Random,
    ) {
        let (is_ir, cost) = (program.language == Language::Ir, program.text.len() as u64 + steps / 200);
        let gains = |&feature: &Feature| {
            self.witnesses.get(&(feature, is_ir)).is_none_or(|known| 2 * cost < known[0].cost)
        };
        let is_kept = is_wanted || features.keys().any(gains);
        let changers: BTreeSet<_> =
            features.keys().filter(|each| each.is_change).map(|each| each.group).collect();
        changers.into_iter().for_each(|group| self.groups.entry(group).or_default().changed += 1);
        if !is_kept {
            return;
        }
        // A count has no place of its own, but a remark of the same stage has.
        let places = features.iter().filter(|(feature, _)| feature.is_change);
        let places: BTreeMap<_, _> =
            places.filter_map(|(feature, &place)| Some((feature.group, place?))).collect();
        for (&feature, &place) in features {
            let place = place.or_else(|| places.get(feature.group).copied());
            let known = self.witnesses.entry((feature, is_ir)).or_default();
            if known.is_empty() {
                self.groups.entry(feature.group).or_default().keys.push((feature, is_ir));
            } else if known.len() == MOST_WITNESSES {
                known.remove(1 + random.below(MOST_WITNESSES - 1));
            }
            let position = known.partition_point(|other| other.cost <= cost);
            known.insert(position, Witness { program: Arc::clone(&program), place, cost });
        }
    }

    /// A program to mutate. A pass that seldom fires gets more turns, since the others are tried along the way.
    pub(crate) fn choose(&self, random: &mut Random) -> Option<Witness> {
        let (is_even, wants_ir) = (random.percent(EVEN_PERCENT), random.percent(IR_PERCENT));
        let share = |group: &Group| match group.changed {
            0 => 1,
            _ if is_even => 100,
            changed => 1 + (1e6 / (50.0 + changed as f64)) as usize,
        };
        let groups = self.groups.values().filter(|group| !group.keys.is_empty());
        let groups: Vec<_> = groups.map(|group| (share(group), group)).collect();
        let keys =
            &Some(&groups).filter(|groups| !groups.is_empty()).map(|groups| random.weighted(groups))?.keys;
        // In a small program a mutation lands on what the pass looks at, and the check is quick.
        let rivals = [(); RIVALS].map(|()| {
            let key = random.pick(keys);
            let known = &self.witnesses[&key];
            (
                !key.0.is_change,
                key.1 != wants_ir,
                &known[random.below(known.len()).min(random.below(known.len()))],
            )
        });
        let best = rivals
            .into_iter()
            .min_by_key(|&(is_idle, is_unwanted, witness)| (is_idle, is_unwanted, witness.cost));
        best.map(|(.., witness)| witness.clone())
    }

    /// Few programs that between them reach every feature.
    pub(crate) fn cover(&self) -> Vec<Program> {
        let mut seen = BTreeSet::new();
        let cheapest = self.witnesses.values().map(|known| &*known[0].program);
        cheapest.filter(|program| seen.insert(&program.text)).cloned().collect()
    }
}
