//! Lets programs that call C be checked. The interpreter cannot call C, so each function of `foreign.c` has a twin.

use std::borrow::Cow;
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;
use tigerc_ir::{
    BinaryOp, Block, Builder, Builtin, Declarations, Foreign, ForeignId, Function, Location, Module, Op, Type,
};

pub(crate) const C_SOURCE: &str = include_str!("foreign.c");
const MIX: &str = "foreign_mix";
const NAMES: [&str; 3] = [MIX, "foreign_join", "foreign_print"];

/// Whether a program's text names a function of `foreign.c`.
pub(crate) fn is_called_by(text: &str) -> bool {
    NAMES.iter().any(|name| text.contains(name))
}

pub(crate) fn declare_mix(declarations: &mut Declarations) -> ForeignId {
    let known = declarations.foreigns.iter().find(|(_, foreign)| foreign.name == MIX).map(|(id, _)| id);
    known.unwrap_or_else(|| declarations.add_foreign(MIX, vec![Type::Int; 8], Type::Int))
}

/// `None` unless it is declared just as C defines it, which shrinking may have changed.
fn twin(foreign: &Foreign) -> Option<Function> {
    let mut function = Function::new(format!("{}.twin", foreign.name), foreign.result, Location::default());
    let params: Vec<_> = foreign.params.iter().map(|&ty| function.add_param(ty, None)).collect();
    let mut code = Builder::new(&mut function, Block::ENTRY, Location::default());
    let result = match (foreign.name.as_str(), &foreign.params[..], foreign.result) {
        (MIX, types, Type::Int) if types == [Type::Int; 8] => params.into_iter().reduce(|sum, next| {
            let scaled = code.binary_with(BinaryOp::Mul, sum, 31);
            code.binary(BinaryOp::Add, scaled, next)
        }),
        ("foreign_join", [Type::Ref, Type::Ref], Type::Ref) => {
            Some(code.emit(Op::Builtin(Builtin::Concat), &params, Type::Ref))
        }
        ("foreign_print", [Type::Int], Type::Void) => {
            code.emit(Op::Builtin(Builtin::PrintInt), &params, Type::Void);
            None
        }
        _ => return None,
    };
    code.ret(result);
    Some(function)
}

/// The module with each call of `foreign.c` turned into a call of the twin.
pub(crate) fn with_twins(module: &Module) -> Cow<'_, Module> {
    let mut linked = Cow::Borrowed(module);
    for (id, twin) in
        module.declarations.foreigns.iter().filter_map(|(id, foreign)| Some((id, twin(foreign)?)))
    {
        let functions = &mut linked.to_mut().functions;
        let callee = functions.push(twin);
        let insts = functions.as_mut_slice().iter_mut().flat_map(|function| function.values.as_mut_slice());
        insts.filter(|inst| inst.op == Op::Foreign(id)).for_each(|inst| inst.op = Op::Call(callee));
    }
    linked
}

/// `foreign.c`, compiled.
#[derive(Debug)]
pub(crate) struct Object {
    path: PathBuf,
    _folder: TempDir,
}

impl Object {
    pub(crate) fn compile() -> io::Result<Self> {
        let folder = tempfile::tempdir()?;
        std::fs::write(folder.path().join("foreign.c"), C_SOURCE)?;
        std::fs::write(folder.path().join("tiger.h"), tigerc::c_header())?;
        let compiled = Command::new("cc").args(["-O1", "-c", "foreign.c"]).current_dir(&folder).output()?;
        if !compiled.status.success() {
            return Err(io::Error::other(String::from_utf8_lossy(&compiled.stderr)));
        }
        Ok(Self { path: folder.path().join("foreign.o"), _folder: folder })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }
}
