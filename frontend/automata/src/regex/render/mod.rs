//! The report of `regex`, in each format.
//!
//! Text and graphs name the states of the subset and direct constructions A, B, C, as books do,
//! and number the others. JSON numbers all of them.

mod dot;
mod json;
mod text;

pub(crate) use dot::draw_dfa;

use super::study::Study;
use crate::command::{Construction, Format, RegexArgs};
use crate::error::Result;

pub(crate) fn report(arguments: &RegexArgs) -> Result<String> {
    let study = Study::new(arguments)?;
    Ok(match arguments.common.format {
        Format::Json => json::render(arguments, &study),
        Format::Dot => dot::render(arguments, &study)?,
        Format::Text | Format::Markdown => text::render(arguments, &study),
    })
}

fn shows(arguments: &RegexArgs, construction: Construction) -> bool {
    let asks = arguments.complement
        || arguments.equiv.is_some()
        || !arguments.texts.is_empty()
        || !arguments.to.is_empty();
    arguments.show.contains(&construction) || (arguments.show.is_empty() && !asks)
}

/// A to Z, then AA, AB and so on.
fn lettered(state: usize) -> String {
    let digits = std::iter::successors(Some(state), |rest| (rest / 26).checked_sub(1));
    let letters: Vec<char> = digits.map(|rest| char::from(b'A' + (rest % 26) as u8)).collect();
    letters.into_iter().rev().collect()
}

fn numbered(state: usize) -> String {
    state.to_string()
}
