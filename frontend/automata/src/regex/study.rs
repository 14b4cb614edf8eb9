//! Everything that one `regex` command computes, apart from how it is shown.

use super::alphabet::{Alphabet, CharSet};
use super::convert::{to_grammar, to_regex};
use super::dfa::Dfa;
use super::direct::Direct;
use super::minimize::{Minimal, minimize};
use super::nfa::Nfa;
use super::syntax::{Notation, Regex, parse_argument};
use crate::budget::Limit;
use crate::command::{Conversion, RegexArgs};
use crate::error::Result;

pub(super) struct Study {
    pattern: Regex,
    limit: Limit,
    pub(super) alphabet: Alphabet,
    /// The classes of the pattern and of `--alphabet`; `--equiv` may bring in others.
    pub(super) classes: Vec<usize>,
    pub(super) nfa: Nfa,
    pub(super) dfa: Dfa,
    pub(super) minimal: Minimal,
    pub(super) complement: Option<Dfa>,
    /// A string that tells the subject from the pattern of `--equiv`.
    pub(super) counterexample: Option<String>,
    pub(super) as_regex: Option<String>,
    pub(super) as_grammar: Option<Vec<String>>,
}

impl Study {
    pub(super) fn new(arguments: &RegexArgs) -> Result<Self> {
        let limit = Limit(arguments.common.max_states);
        let notation = if arguments.plus_is_union { Notation::PlusIsUnion } else { Notation::Plain };
        let pattern = parse_argument("<pattern>", &arguments.pattern, notation, limit)?;
        let other = arguments.equiv.as_ref().map(|other| parse_argument("<equiv>", other, notation, limit));
        let other = other.transpose()?;
        let extra: Vec<CharSet> =
            arguments.alphabet.iter().flat_map(|text| text.chars()).map(CharSet::single).collect();
        let own_sets = || pattern.sets().chain(&extra);
        let alphabet = Alphabet::new(own_sets().chain(other.iter().flat_map(Regex::sets)), limit)?;
        let distinct: rustc_hash::FxHashSet<&CharSet> = own_sets().collect();
        let mut classes: Vec<usize> =
            distinct.iter().flat_map(|set| alphabet.classes_of(set)).copied().collect();
        classes.sort_unstable();
        classes.dedup();
        let nfa = Nfa::new(std::slice::from_ref(&pattern));
        let dfa = nfa.determinize(&alphabet, limit)?;
        let minimal = minimize(&dfa);
        let complement = arguments.complement.then(|| minimal.dfa.complement(&classes, limit)).transpose()?;
        let subject = complement.as_ref().unwrap_or(&minimal.dfa);
        let counterexample = match other {
            Some(other) => {
                let other = minimize(&Nfa::new(&[other]).determinize(&alphabet, limit)?).dfa;
                subject.shortest_difference(&other, &alphabet, limit)?
            }
            None => None,
        };
        let wants = |form| arguments.to.contains(&form);
        let as_regex = wants(Conversion::Regex).then(|| to_regex(subject, &alphabet, limit)).transpose()?;
        let as_grammar = wants(Conversion::Grammar).then(|| to_grammar(subject, &alphabet));
        Ok(Self {
            pattern,
            limit,
            alphabet,
            classes,
            nfa,
            dfa,
            minimal,
            complement,
            counterexample,
            as_regex,
            as_grammar,
        })
    }

    /// Nothing else depends on the direct construction, so it alone may fail and be left out.
    pub(super) fn direct(&self) -> Result<Direct> {
        Direct::new(&self.pattern, &self.alphabet, self.limit)
    }

    /// The automaton that questions are asked of.
    pub(super) fn subject(&self) -> &Dfa {
        self.complement.as_ref().unwrap_or(&self.minimal.dfa)
    }

    pub(super) fn accepts(&self, text: &str) -> bool {
        self.subject().accepts(self.subject().run(&self.alphabet, text).pop().flatten())
    }
}
