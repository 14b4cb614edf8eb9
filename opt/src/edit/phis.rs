//! Finding the phis that only carry one value (Braun and others, "Simple and efficient construction of static
//! single assignment form", 2013).

use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Block, Function, IdVec, Substitution, Value};

use crate::facts::edge_of;

/// A pair of sweeps, down and up, clears a whole chain or nest; more are needed only for zigzags.
const MOST_SWEEPS: usize = 6;

/// The most phi inputs examined for one web.
const MOST_WEB_INPUTS: usize = 256;

/// The one value, other than the phi itself, among its inputs.
pub(crate) fn sole_input(phi: Value, inputs: impl Iterator<Item = Value>) -> Option<Value> {
    let mut others = inputs.filter(|&input| input != phi);
    let first = others.next()?;
    others.all(|input| input == first).then_some(first)
}

/// Queues the removal of the phis that are copies, given what is queued already, and counts them.
pub(crate) fn replace_trivial_phis(function: &Function, cfg: &Cfg, replaced: &mut Substitution) -> usize {
    let has_phis = |block: &Block| !function[*block].phis.is_empty();
    let mut joins: Vec<Block> = cfg.reverse_postorder().iter().copied().filter(has_phis).collect();
    let mut removed = 0;
    for _ in 0..MOST_SWEEPS {
        let before = removed;
        for &block in &joins {
            for (index, &phi) in function[block].phis.iter().enumerate() {
                if replaced.replaces(phi) {
                    continue;
                }
                let inputs = cfg
                    .incoming(block)
                    .iter()
                    .map(|&edge| replaced.resolve(edge_of(function, edge).args[index]));
                if let Some(input) = sole_input(phi, inputs) {
                    replaced.replace(phi, input);
                    removed += 1;
                }
            }
        }
        if removed == before {
            break;
        }
        joins.reverse();
    }
    removed
}

/// Queues the removal of the webs that carry one value round a loop, and counts their phis.
pub(crate) fn replace_phi_webs(function: &Function, cfg: &Cfg, replaced: &mut Substitution) -> usize {
    let is_header = |block: &&Block| {
        cfg.predecessors(**block).any(|source| cfg.position(source) >= cfg.position(**block))
    };
    let mut places = IdVec::filled((Block::ENTRY, 0), function.values.len());
    for &block in cfg.reverse_postorder() {
        (0..).zip(&function[block].phis).for_each(|(index, &phi)| places[phi] = (block, index));
    }
    let (mut web, mut removed) = (Vec::new(), 0);
    for &header in cfg.reverse_postorder().iter().filter(is_header) {
        for &phi in &function[header].phis {
            web.clear();
            web.extend((!replaced.replaces(phi)).then_some(phi));
            if let Some(value) = grow_web(function, cfg, &places, replaced, &mut web) {
                web.iter().for_each(|&member| replaced.replace(member, value));
                removed += web.len();
            }
        }
    }
    removed
}

/// Adds to a header's phi those from there on that feed it, and returns the one other value that does.
fn grow_web(
    function: &Function,
    cfg: &Cfg,
    places: &IdVec<Value, (Block, u32)>,
    replaced: &mut Substitution,
    web: &mut Vec<Value>,
) -> Option<Value> {
    let start = cfg.position(places[*web.first()?].0);
    let (mut entering, mut next, mut room) = (None, 0, MOST_WEB_INPUTS);
    while let Some(&phi) = web.get(next) {
        let (block, index) = places[phi];
        for &edge in cfg.incoming(block) {
            room = room.checked_sub(1)?;
            let input = replaced.resolve(edge_of(function, edge).args[index as usize]);
            if cfg.position(places[input].0) < start {
                if *entering.get_or_insert(input) != input {
                    return None;
                }
            } else if !web.contains(&input) {
                web.push(input);
            }
        }
        next += 1;
    }
    entering
}
