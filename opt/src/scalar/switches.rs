//! Turns a chain of tests of one int against constants into a switch, for which the back end picks a jump
//! table or a binary search (Hennessy and Mendelsohn, "Compilation of the Pascal case statement", 1982).

use tigerc_ir::analysis::Cfg;
use tigerc_ir::pipeline::Param;
use tigerc_ir::{Block, Cond, Edge, Exit, Function, IdVec, Terminator, Value};

use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("switches", "turn `else if` chains on one value into switches", run)
        .with_params(&[CASES])
        .without_summaries();

const CASES: Param = Param::new("switch-cases", 4, "fewest tests that become a switch");

/// The weights of a switch's edges add up to about this.
const TOTAL_WEIGHT: f64 = 1e6;

/// A block that tests a value against a constant.
struct Link<'a> {
    tested: Value,
    case: i64,
    equal: &'a Edge,
    unequal: &'a Edge,
}

fn link(function: &Function, block: Block) -> Option<Link<'_>> {
    let terminator = &function[block].terminator;
    let Exit::Branch(cond @ (Cond::Eq | Cond::Ne)) = terminator.exit else { return None };
    let side = usize::from(cond == Cond::Ne);
    let case = function.as_int(terminator.args[1])?;
    Some(Link {
        tested: terminator.args[0],
        case,
        equal: &terminator.edges[side],
        unequal: &terminator.edges[1 - side],
    })
}

/// The link that is all there is behind a failed test.
fn next_link<'a>(function: &'a Function, cfg: &Cfg, previous: &Link) -> Option<Link<'a>> {
    let block = previous.unequal.target;
    let is_bare = cfg.incoming(block).len() == 1 && function[block].definitions().next().is_none();
    link(function, block).filter(|next| is_bare && next.tested == previous.tested)
}

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let cfg = context.cfg(function);
    let mut is_follower = IdVec::filled(false, cfg.block_count());
    let mut changed = false;
    for &head in cfg.reverse_postorder() {
        if is_follower[head] {
            continue;
        }
        let chain: Vec<Link> =
            std::iter::successors(link(function, head), |previous| next_link(function, &cfg, previous))
                .collect();
        chain.iter().rev().skip(1).for_each(|link| is_follower[link.unequal.target] = true);
        let (tests, location) = (chain.len(), function[head].terminator.location);
        if tests >= context.param(&CASES).max(1) {
            function[head].terminator = switch(&chain, location);
            context.trace.done("switches made", location, || format!("{tests} tests made one switch"));
            changed = true;
        } else if tests > 1 {
            context
                .trace
                .missed(location, || format!("{tests} tests kept: they are fewer than switch-cases"));
        }
    }
    Changed::control_flow_if(changed)
}

fn switch(chain: &[Link], location: tigerc_ir::Location) -> Terminator {
    let is_weighted = chain.iter().any(|link| link.equal.weight != 0 || link.unequal.weight != 0);
    let weighted = |edge: &Edge, flow: f64| {
        let mut edge = edge.clone();
        edge.weight = if is_weighted { (flow as u32).max(1) } else { 0 };
        edge
    };
    let mut flow = TOTAL_WEIGHT;
    let mut cases = Vec::new();
    for link in chain {
        let (equal, unequal) = (f64::from(link.equal.weight) + 0.01, f64::from(link.unequal.weight) + 0.01);
        cases.push((link.case, weighted(link.equal, flow * equal / (equal + unequal))));
        flow *= unequal / (equal + unequal);
    }
    // The sort is stable, so of two tests for one case the first stays.
    cases.sort_by_key(|&(case, _)| case);
    cases.dedup_by_key(|&mut (case, _)| case);
    let (cases, mut edges): (Vec<i64>, Vec<Edge>) = cases.into_iter().unzip();
    edges.push(weighted(chain[chain.len() - 1].unequal, flow));
    Terminator::new(Exit::Switch(cases.into()), &[chain[0].tested], edges, location)
}
