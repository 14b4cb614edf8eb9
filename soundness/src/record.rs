//! What compilations said and made, whichever build made them, and what of that could be new to a campaign.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, Hash};

use iced_x86::{Decoder, DecoderOptions, Register};
use object::{Object, ObjectSection, SectionKind};
use rustc_hash::FxBuildHasher;
use tigerc_ir::pipeline::{Event, Outcome, Report};

use crate::mutate::Place;

/// Something that a program reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Feature {
    /// The stage that it belongs to.
    pub group: &'static str,
    /// The stage changed something, and did not just hold back.
    pub is_change: bool,
    hash: u64,
}

/// Features, each with a place in the program that shows it.
pub(crate) type Features = BTreeMap<Feature, Option<Place>>;

/// The record of one program's trials.
#[derive(Default)]
pub(crate) struct Record {
    /// Each stage with each thing that it counted.
    pub counted: BTreeSet<(&'static str, &'static str)>,
    /// The last optional step that ran under a bisection limit.
    pub last_step: Option<&'static str>,
    pub features: Features,
    /// The passes that have changed each line.
    changed: BTreeMap<u32, BTreeSet<&'static str>>,
}

/// A remark without the numbers and names that vary from program to program.
fn gist(message: &str) -> String {
    message
        .split('`')
        .step_by(2)
        .flat_map(str::chars)
        .filter(|next| !next.is_ascii_digit() && *next != '-')
        .collect()
}

impl Record {
    fn note(&mut self, group: &'static str, is_change: bool, what: impl Hash, place: Option<Place>) {
        self.features
            .entry(Feature { group, is_change, hash: FxBuildHasher.hash_one(what) })
            .or_insert(place);
    }

    /// Notes a feature of the whole program.
    pub(crate) fn reach(&mut self, group: &'static str, what: impl Hash) {
        self.note(group, true, what, None);
    }

    pub(crate) fn count(&mut self, stage: &'static str, what: &'static str) {
        self.counted.insert((stage, what));
        self.reach(stage, what);
    }

    /// Two passes at work on one line are a feature too, since most faults have needed two.
    pub(crate) fn remark(&mut self, stage: &'static str, is_done: bool, place: Place, message: &str) {
        let (line, known) = (place.0, Some(place).filter(|&(line, _)| line > 0));
        self.note(stage, is_done, gist(message), known);
        if is_done && known.is_some() && self.changed.entry(line).or_default().insert(stage) {
            for other in self.changed[&line].clone() {
                self.note(stage, true, ("after", other), known);
            }
        }
    }

    pub(crate) fn events(&mut self, events: &[Event]) {
        for event in events {
            match &event.report {
                Report::Count(what, _) => self.count(event.stage, what),
                Report::Remark(outcome, location, message) => {
                    self.remark(
                        event.stage,
                        *outcome == Outcome::Done,
                        (location.line, location.column),
                        message,
                    );
                }
                Report::Step(_, true) => self.last_step = Some(event.stage),
                _ => {}
            }
        }
    }

    /// Notes each form of instruction in an executable: its encoding, and the shape of its operands.
    pub(crate) fn machine_code(&mut self, executable: &[u8]) {
        let Ok(file) = object::File::parse(executable) else { return };
        let mut forms = rustc_hash::FxHashSet::default();
        for section in file.sections().filter(|section| section.kind() == SectionKind::Text) {
            for inst in Decoder::new(64, section.data().unwrap_or_default(), DecoderOptions::NONE) {
                let address = (inst.memory_base() == Register::RSP, inst.memory_index() != Register::None);
                forms.insert((inst.code(), inst.op0_kind(), inst.op1_kind(), address));
            }
        }
        forms.into_iter().for_each(|form| self.reach("machine code", form));
    }
}
