//! The select phase of colouring, biased (Briggs, 1992): a node takes the free colour that removes the
//! hottest of the moves that coalescing left.

use tigerc_ir::IdVec;
use tigerc_ir::analysis::Groups;

use super::coalesce::Simplified;
use super::interference::{Graph, Partner};
use crate::mir::{PReg, RegSet, Registers, VReg};

/// Colours the stack. A register left with no colour is in a node that must spill, or is not in the code.
pub(super) fn assign_colors(
    graph: &Graph,
    simplified: &mut Simplified,
    registers: &Registers,
) -> IdVec<VReg, Option<PReg>> {
    let node_of: IdVec<VReg, VReg> = graph.nodes.ids().map(|reg| simplified.aliases.find(reg)).collect();
    let mut pairs = Vec::with_capacity(2 * graph.moves.len());
    for wish in &graph.moves {
        let node = node_of[wish.reg];
        match wish.partner {
            Partner::Virtual(other) if node_of[other] == node => {}
            Partner::Virtual(other) => {
                pairs.push((node, (Partner::Virtual(node_of[other]), wish.frequency)));
                pairs.push((node_of[other], (Partner::Virtual(node), wish.frequency)));
            }
            physical => pairs.push((node, (physical, wish.frequency))),
        }
    }
    let wishes = Groups::new(graph.nodes.len(), &pairs);

    let colors = &mut simplified.colors;
    let mut used = RegSet::EMPTY;
    for &node in simplified.stack.iter().rev() {
        let class = graph.nodes[node].class;
        let mut taken = graph.nodes[node].forbidden;
        graph.nodes[node]
            .neighbours
            .iter()
            .filter_map(|&other| colors[node_of[other]])
            .for_each(|color| taken.insert(color));
        let (mut worth, mut scored) = ([0.0; 32], RegSet::EMPTY);
        let mut add = |color: PReg, gain: f64| {
            worth[usize::from(color.0)] += gain;
            scored.insert(color);
        };
        for &(partner, frequency) in &wishes[node] {
            match partner {
                Partner::Physical(color) => add(color, frequency),
                Partner::Virtual(other) => match colors[other] {
                    Some(color) => add(color, frequency),
                    // The partner comes later: leave it a colour that it can take.
                    None => {
                        graph.nodes[other].forbidden.iter().for_each(|color| add(color, -frequency / 2.0))
                    }
                },
            }
        }
        // The first use of a callee-saved register costs a push and a pop.
        let untouched = registers.callee_saved.without(used);
        let score =
            |color: PReg| worth[usize::from(color.0)] - if untouched.contains(color) { 1.0 } else { 0.0 };
        let mut free = registers.order(class).iter().copied().filter(|&color| !taken.contains(color));
        colors[node] = match free.next() {
            Some(first) if scored.without(taken).is_empty() && !untouched.contains(first) => Some(first),
            first => first.map(|first| {
                free.fold(first, |best, color| if score(color) > score(best) { color } else { best })
            }),
        };
        colors[node].into_iter().for_each(|color| used.insert(color));
    }
    graph.nodes.ids().map(|reg| colors[node_of[reg]]).collect()
}
