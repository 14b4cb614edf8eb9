//! Finds the source variables that a debugger can show in a function that still has its variables.
//!
//! An ordinary variable is a word of the stack frame. An escaping one is a field of a frame record, so the
//! function is made to keep its own frame record and its static link in variables too.

use rustc_hash::FxHashMap;
use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Declarations, FieldId, Function, Id, Op, Type, Value, Variable};

use crate::demote;

pub(crate) struct DebugVariable {
    pub name: String,
    pub ty: Type,
    pub is_parameter: bool,
    pub home: Variable,
    /// The fields to follow from what the home holds.
    pub path: Vec<FieldId>,
}

/// Static links are followed this far.
const DEEPEST_PATH: usize = 8;

pub(crate) fn collect(function: &mut Function, declarations: &Declarations) -> Vec<DebugVariable> {
    let mut variables: Vec<_> = function.variables.ids().map(|_| None).collect();
    // Each value that is a frame record, with how to reach it from a parameter or an allocation.
    let mut paths: FxHashMap<Value, (Value, Vec<FieldId>)> =
        function.params.iter().map(|&param| (param, (param, Vec::new()))).collect();
    let mut escaping: Vec<(Value, Vec<FieldId>)> = Vec::new();
    let cfg = Cfg::new(function);
    for &value in cfg.reverse_postorder().iter().flat_map(|&block| &function[block].insts) {
        let inst = &function[value];
        match inst.op {
            Op::Set(home) => {
                let (data, is_parameter) =
                    (&function.variables[home], function[inst.args[0]].op == Op::Param);
                let described = |name| DebugVariable {
                    name: String::clone(&declarations.names[name]),
                    ty: data.ty,
                    is_parameter,
                    home,
                    path: Vec::new(),
                };
                let known = &mut variables[home.index()];
                *known = known.take().or_else(|| data.name.map(described));
            }
            Op::NewRecord(record) if declarations.records[record].is_frame => {
                paths.insert(value, (value, Vec::new()));
                escaping
                    .extend(declarations.records[record].fields.iter().map(|&field| (value, vec![field])));
            }
            Op::LoadField(field) | Op::StoreField(field)
                if declarations.records[declarations.fields[field].record].is_frame =>
            {
                if let Some((root, path)) =
                    paths.get(&inst.args[0]).filter(|(_, path)| path.len() < DEEPEST_PATH)
                {
                    let longer = (*root, [&path[..], &[field]].concat());
                    escaping.push(longer.clone());
                    paths.insert(value, longer);
                }
            }
            _ => {}
        }
    }

    escaping.sort();
    escaping.dedup();
    let mut variables: Vec<_> = variables.into_iter().flatten().collect();
    let groups = || escaping.chunk_by(|first, second| first.0 == second.0);
    let homes = demote::move_to_frame(function, &cfg, &Vec::from_iter(groups().map(|group| group[0].0)));
    for group in groups() {
        let home = homes[group[0].0].expect("the value was moved to the frame");
        for (index, (_, path)) in group.iter().enumerate() {
            let is_link = group.get(index + 1).is_some_and(|(_, next)| next.starts_with(path));
            let field = &declarations.fields[path[path.len() - 1]];
            let variable = DebugVariable {
                name: field.name.clone(),
                ty: field.ty,
                is_parameter: false,
                home,
                path: path.clone(),
            };
            variables.extend((!is_link).then_some(variable));
        }
    }
    variables
}
