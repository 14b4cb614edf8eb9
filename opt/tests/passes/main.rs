//! Tests of the optimizer through its public interface.

mod arithmetic;
mod cases;
mod facts;
mod files;
mod inspect;
mod layout;
mod loop_listings;
mod manager;
mod motion;
mod profile;

use tigerc_ir::pipeline::{Event, Session, Settings};
use tigerc_ir::{Module, text};

/// Settings that run just these passes, and verify after each.
fn only(passes: &[&str]) -> Settings {
    let mut settings = Settings::default();
    settings.passes = Some(passes.iter().map(|&name| name.to_owned()).collect());
    settings.verify_each = true;
    settings
}

fn optimize(module: &mut Module, settings: Settings) -> Vec<Event> {
    let session = Session::new(settings);
    let mut trace = session.trace();
    tigerc_opt::optimize(module, &mut trace).unwrap_or_else(|error| panic!("{error}"));
    trace.take_events()
}

fn parse(name: &str, source: &str) -> Module {
    text::parse(name, source.as_bytes()).unwrap_or_else(|error| panic!("{name}: {error}"))
}
