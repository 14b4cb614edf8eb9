//! The machine IR as text, for dumps.

use std::fmt::Write;

use tigerc_ir::pipeline::Listing;
use tigerc_ir::{Location, Module};

use super::{Address, Arg, Function, Inst, Opcode, Symbol, VReg};

/// Gives the names that dumps and listings use.
#[derive(Clone, Copy)]
pub(crate) struct Names<'a> {
    pub module: &'a Module,
    pub function: &'a tigerc_ir::Function,
}

impl Names<'_> {
    pub(crate) fn symbol(self, symbol: Symbol, offset: i32) -> String {
        let declarations = &self.module.declarations;
        let name = match symbol {
            Symbol::Function(function) => self.module.functions[function].name.clone(),
            Symbol::Foreign(foreign) => declarations.foreigns[foreign].name.clone(),
            Symbol::Runtime(symbol) => symbol.name().to_owned(),
            Symbol::Global(global) => format!(".Lglobal.{}", declarations.globals[global].name),
            Symbol::String(literal) => format!(".L{literal}"),
            Symbol::ExtraArguments => ".Lextra_arguments".to_owned(),
            Symbol::ProfileCounters => ".Lprofile_counters".to_owned(),
            Symbol::Constant(index) => format!(".L{}.constant{index}", self.function.name),
            Symbol::JumpTable(index) => format!(".L{}.table{index}", self.function.name),
        };
        if offset == 0 { name } else { format!("{name}{offset:+}") }
    }

    fn arg(self, arg: Arg, reg: &impl Fn(VReg) -> String) -> String {
        match arg {
            Arg::Reg(register) => reg(register),
            Arg::Int(number) => number.to_string(),
            Arg::AddressOf(symbol, offset) => format!("&{}", self.symbol(symbol, offset)),
            Arg::Static(symbol, offset) => format!("[{}]", self.symbol(symbol, offset)),
            Arg::Memory(Address { base, index, scale, offset, packed }) => {
                let (scale, offset) = packed.apply(scale, offset);
                let bytes = packed.storage().bytes();
                let width = if bytes < 8 { format!(":{bytes}") } else { String::new() };
                let index = index.map(|index| format!("+{}*{scale}", reg(index))).unwrap_or_default();
                format!("[{}{index}{offset:+}]{width}", reg(base))
            }
            Arg::Home(variable) => match self.function.variables[variable].name {
                Some(name) => format!("[{variable} {}]", self.module.declarations.names[name]),
                None => format!("[{variable}]"),
            },
            Arg::Slot(owner) => format!("[slot {owner}]"),
        }
    }

    pub(crate) fn inst<O: Opcode>(self, inst: &Inst<O>, reg: &impl Fn(VReg) -> String) -> String {
        let defs: Vec<_> = inst.defs.iter().map(|&def| reg(def)).collect();
        let callee = inst.op.callee().map(|callee| self.symbol(callee, 0));
        let args: Vec<_> =
            callee.into_iter().chain(inst.args.iter().map(|&arg| self.arg(arg, reg))).collect();
        let equals = if defs.is_empty() { "" } else { " = " };
        format!("{}{equals}{} {}", defs.join(", "), inst.op, args.join(", ")).trim_end().to_owned()
    }
}

/// Lists the reachable blocks, writing each register as `reg` does.
pub(crate) fn listing<O: Opcode>(
    function: &Function<O>,
    names: Names,
    reg: impl Fn(VReg) -> String,
) -> Listing {
    let mut listing = Listing::default();
    listing.push(format!("machine function @{} {{", names.function.name), names.function.location);
    for &block in function.cfg().reverse_postorder() {
        let data = &function.blocks[block];
        let cold = if data.is_cold { ", cold" } else { "" };
        listing.push(format!("{block}:  ; frequency {:.3}{cold}", data.frequency), Location::default());
        for &phi in &data.phis {
            listing.push(format!("  {} = phi", reg(phi)), Location::default());
        }
        for (position, inst) in function.insts[block].iter().enumerate() {
            let mut text = format!("  {}", names.inst(inst, &reg));
            for (index, successor) in
                data.successors.iter().enumerate().filter(|_| position + 1 == function.insts[block].len())
            {
                let _ = write!(text, "{} {successor}", if index == 0 { " ->" } else { "," });
            }
            listing.push(text, inst.location);
        }
    }
    listing.push("}", Location::default());
    listing
}
