//! What the pass manager promises for every pass.

use tigerc_ir::pipeline::{Event, InternalError, Moment, OptLevel, Report, Selection, Session, Settings};
use tigerc_ir::{Function, Module, text};
use tigerc_opt::{Changed, Context, Extension, Pass, Place, default_order, optimize_with};

use crate::{only, optimize, parse};

fn program() -> Module {
    parse("loop.tir", include_str!("ssa/loop.tir"))
}

fn listing(module: &Module) -> String {
    text::module_listing(module).to_string()
}

fn stages(events: &[Event], wanted: impl Fn(&Report) -> bool) -> Vec<&'static str> {
    events.iter().filter(|event| wanted(&event.report)).map(|event| event.stage).collect()
}

/// The passes that did run, as opposed to being skipped.
fn timed(mut settings: Settings) -> Vec<&'static str> {
    settings.timing = true;
    stages(&optimize(&mut program(), settings), |report| matches!(report, Report::Time(_)))
}

fn with_extension(settings: Settings, pass: Pass, place: Place) -> Result<Vec<Event>, InternalError> {
    let session = Session::new(settings);
    let mut trace = session.trace();
    optimize_with(&mut program(), &mut trace, &[Extension::new(pass, place)]).map(|()| trace.take_events())
}

#[test]
fn level_zero_does_nothing() {
    let (mut module, mut settings) = (program(), Settings::default());
    settings.level = OptLevel::O0;
    optimize(&mut module, settings);
    assert_eq!(listing(&module), listing(&program()));
}

#[test]
fn ssa_is_built_on_demand_and_a_settled_pass_is_skipped() {
    assert_eq!(timed(only(&["copy-prop", "copy-prop"])), ["ssa", "copy-prop"]);
    assert_eq!(timed(only(&["dead-functions"])), ["ssa", "dead-functions"]);
}

#[test]
fn a_disabled_pass_does_not_run() {
    let mut settings = Settings::default();
    assert!(timed(settings.clone()).contains(&"gvn"));
    settings.disabled = vec!["gvn".to_owned()];
    assert!(!timed(settings).contains(&"gvn"));
}

#[test]
fn a_plus_adds_a_pass_to_the_level() {
    assert!(!default_order(OptLevel::O2).contains(&"local-cse"));
    let ran = timed(only(&["+local-cse"]));
    assert!(ran.contains(&"local-cse") && ran.contains(&"gvn"), "{ran:?}");
}

#[test]
fn the_bisection_limit_stops_after_that_many_steps() {
    let mut settings = only(&["simplify", "dead-functions", "gvn", "dce"]);
    settings.bisect_limit = Some(2);
    assert_eq!(timed(settings), ["ssa", "simplify", "dead-functions"]);
}

#[test]
fn a_users_pass_runs_at_its_place_and_is_dumped() {
    let mut settings = Settings::default();
    settings.dump_after = Selection::All;
    let pass = Pass::function("mine", "does nothing", |_, _| Changed::Nothing);
    let events = with_extension(settings, pass, Place::After("gvn")).unwrap();
    let dumped = stages(&events, |report| matches!(report, Report::Dump(Moment::After, _)));
    assert!(dumped.windows(2).any(|pair| pair == ["gvn", "mine"]), "{dumped:?}");
    let error = with_extension(Settings::default(), pass, Place::After("gnv")).unwrap_err();
    assert!(error.message.contains("no pass `gnv`"), "{error}");
}

#[test]
fn a_faulty_pass_is_blamed() {
    fn hides_a_change(function: &mut Function, context: &mut Context) -> Changed {
        let entry = context.cfg(function).reverse_postorder()[0];
        function.split_block(entry, 0);
        Changed::Instructions
    }
    fn drops_definitions(function: &mut Function, _: &mut Context) -> Changed {
        function.blocks.as_mut_slice().iter_mut().for_each(|block| block.insts.clear());
        Changed::Instructions
    }
    fn says_nothing(function: &mut Function, _: &mut Context) -> Changed {
        function.add_block();
        Changed::Nothing
    }
    for body in [hides_a_change, says_nothing, drops_definitions, |_: &mut Function, _: &mut Context| {
        panic!("broken")
    }] {
        let error = with_extension(only(&["mine"]), Pass::function("mine", "is faulty", body), Place::End)
            .unwrap_err();
        assert_eq!((error.stage, error.function.as_str()), ("mine", "main"));
    }
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let [one, four] = [1, 4].map(|threads| {
        let mut module = parse("mutual.tir", include_str!("inline/mutual.tir"));
        let mut settings = Settings::default();
        (settings.dump_after, settings.remarks) = (Selection::All, Selection::All);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        (pool.install(|| optimize(&mut module, settings)), listing(&module))
    });
    assert_eq!(one, four);
}

#[test]
fn a_retired_name_stands_for_the_pass_that_took_over() {
    assert_eq!(timed(only(&["unfold", "join-tests"])), ["ssa", "inline-recursion", "guarded-if-convert"]);
    let mut settings = Settings::default();
    settings.disabled = vec!["predicate".to_owned()];
    assert!(!timed(settings).contains(&"guarded-if-convert"));
    let pass = Pass::function("mine", "does nothing", |_, _| Changed::Nothing);
    with_extension(Settings::default(), pass, Place::After("predicate")).unwrap();
}
