//! The least sets that satisfy inclusions, in one pass over strongly connected components: the
//! "digraph" algorithm of DeRemer and Pennello, Efficient computation of LALR(1) look-ahead sets
//! (1982). FIRST, FOLLOW, LR(1) closure and LALR(1) lookaheads are all problems of this form.

use fixedbitset::FixedBitSet;

const UNSEEN: usize = 0;
const FINISHED: usize = usize::MAX;

/// Grows each set until it includes all the sets that `includes` lists for it.
pub(crate) fn propagate(sets: &mut [FixedBitSet], includes: &[Vec<usize>]) {
    for component in components(includes) {
        let mut union = std::mem::take(&mut sets[component[0]]);
        for &member in &component {
            union.union_with(&sets[member]);
            includes[member].iter().for_each(|&included| union.union_with(&sets[included]));
        }
        component[1..].iter().for_each(|&member| sets[member].clone_from(&union));
        sets[component[0]] = union;
    }
}

/// Tarjan's strongly connected components, each after all those that it reaches.
pub(crate) fn components(successors: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut low = vec![UNSEEN; successors.len()];
    let (mut components, mut open, mut path) = (Vec::new(), Vec::new(), Vec::new());
    for root in 0..successors.len() {
        let mut entering = (low[root] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                open.push(node);
                low[node] = open.len();
                path.push((node, open.len(), successors[node].iter().peekable()));
            }
            let Some((node, depth, edges)) = path.last_mut() else { break };
            while let Some(&seen) = edges.next_if(|&&next| low[next] != UNSEEN) {
                low[*node] = low[*node].min(low[seen]);
            }
            entering = edges.peek().map(|&&next| next);
            if entering.is_none() {
                if low[*node] == *depth {
                    let component = open.split_off(*depth - 1);
                    component.iter().for_each(|&member| low[member] = FINISHED);
                    components.push(component);
                }
                path.pop();
            }
        }
    }
    components
}
