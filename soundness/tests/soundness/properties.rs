//! Generated programs behave the same however they are compiled.

use tigerc_soundness::{Campaign, Checker, Language};

fn check(language: Language, count: u64) {
    let mut campaign = Campaign::new(Checker::default(), 0..count);
    campaign.jobs = std::thread::available_parallelism().map_or(1, usize::from);
    (campaign.language, campaign.most_failures) = (Some(language), 1);
    let summary = campaign.run(|_, _| {});
    if let Some((seed, failure)) = summary.failures.first_key_value() {
        panic!("seed {seed}:\n{failure}");
    }
    assert!(summary.hung.is_empty(), "the compiler hung on {:?}", summary.hung);
    assert!(summary.coverage.passed >= count - 1, "{summary}");
}

#[test]
fn tiger_programs_agree_in_every_trial() {
    check(Language::Tiger, 50);
}

#[test]
fn extended_programs_agree_in_every_trial() {
    check(Language::Extended, 10);
}

#[test]
fn raw_ir_agrees_in_every_trial() {
    check(Language::Ir, 20);
}
