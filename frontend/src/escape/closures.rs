//! Finds the closed functions: those that may outlive the activation that declares them.

use crate::arena::Arena;
use crate::typed::{FunctionId, FunctionKind, Program};

/// For each function, the innermost closed one among itself and those around it.
pub(super) fn nearest_closed(program: &Program) -> Arena<FunctionId, Option<FunctionId>> {
    let is_closed = closed_functions(program);
    let mut nearest = program.functions.table(|_| None);
    for function in program.functions.ids() {
        nearest[function] =
            if is_closed[function] { Some(function) } else { nearest[program.parent(function)] };
    }
    nearest
}

fn closed_functions(program: &Program) -> Arena<FunctionId, bool> {
    let functions = &program.functions;
    let mut is_closed = functions.table(|_| false);
    let mut pending = Vec::new();
    let mut children = functions.table(|_| Vec::new());
    for id in functions.ids().skip(1) {
        children[program.parent(id)].push(id);
        if let FunctionKind::Method { class, .. } = functions[id].kind {
            // Its constructor stores the methods' environment in the object.
            pending.extend([id, program.classes[class].constructor]);
        } else if functions[id].value_uses > 0 {
            pending.push(id);
        }
    }
    // Whatever a closed function or one inside it calls outside itself is closed too.
    while let Some(closed) = pending.pop() {
        if std::mem::replace(&mut is_closed[closed], true) {
            continue;
        }
        let mut inside = vec![closed];
        while let Some(function) = inside.pop() {
            let references = functions[function].references.iter();
            pending.extend(references.filter(|&&callee| functions[callee].depth <= functions[closed].depth));
            inside.extend(children[function].iter().filter(|&&child| !is_closed[child]));
        }
    }
    is_closed
}
