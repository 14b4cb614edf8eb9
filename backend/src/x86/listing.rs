//! The readable assembly listing, in Intel syntax.

use fixedbitset::FixedBitSet;
use iced_x86::{Formatter, IntelFormatter, MemorySizeOptions, OpKind};
use tigerc_ir::pipeline::Listing;
use tigerc_ir::{Id, Location, Module};
use tigerc_runtime::abi::{self, header};

use super::assembly::{Assembly, Item, Label, Note, condition_code};
use super::registers::qword;
use crate::mir::{Names, Symbol};

fn formatter() -> IntelFormatter {
    let mut formatter = IntelFormatter::new();
    let options = formatter.options_mut();
    options.set_number_base(iced_x86::NumberBase::Decimal);
    options.set_signed_immediate_operands(true);
    options.set_space_after_operand_separator(true);
    options.set_first_operand_char_index(8);
    options.set_rip_relative_addresses(true);
    options.set_memory_size_options(MemorySizeOptions::Default);
    formatter
}

pub(crate) fn listing(assembly: &Assembly, names: Names) -> Listing {
    let name = &names.function.name;
    let label = |label: Label| format!(".L{name}.{}", label.index());
    let mut is_target = FixedBitSet::with_capacity(assembly.label_count);
    let jumps = assembly
        .items
        .iter()
        .filter_map(|(item, _)| if let Item::Jump(_, target) = item { Some(target) } else { None });
    jumps.chain(assembly.jump_tables.iter().flatten()).for_each(|target| is_target.insert(target.index()));

    let mut formatter = formatter();
    let mut listing = Listing::default();
    listing.push(format!("{name}:"), names.function.location);
    let mut last_line = 0;
    for &(ref item, location) in &assembly.items {
        let mut text = String::new();
        match item {
            &Item::Label(here) if is_target.contains(here.index()) => {
                listing.push(format!("{}:", label(here)), Location::default())
            }
            Item::Label(_) | Item::LoopTop(_) | Item::Twin(_) => {}
            Item::Instruction(instruction, Some((symbol, _)))
                if instruction.op0_kind() == OpKind::NearBranch64 =>
            {
                formatter.format_mnemonic(instruction, &mut text);
                text = format!("{text:8}{}", names.symbol(*symbol, 0));
            }
            Item::Instruction(instruction, target) => {
                formatter.format(instruction, &mut text);
                if let &Some((symbol, offset)) = target {
                    text = text.replace("[rip]", &format!("[rip+{}]", names.symbol(symbol, offset)));
                }
            }
            &Item::Jump(None, target) => text = format!("jmp     {}", label(target)),
            &Item::Jump(Some(cond), target) => {
                text = format!("j{:7}{}", condition_code(cond).1, label(target))
            }
            Item::Note(note) => describe(note)
                .into_iter()
                .for_each(|text| listing.push(format!("        # {text}"), location)),
        }
        if !text.is_empty() {
            let is_new_line =
                location.is_known() && std::mem::replace(&mut last_line, location.line) != location.line;
            listing.push(
                if is_new_line {
                    format!("        {text:43} # line {last_line}")
                } else {
                    format!("        {text}")
                },
                location,
            );
        }
    }
    for (index, table) in (0..).zip(&assembly.jump_tables) {
        let start = names.symbol(Symbol::JumpTable(index), 0);
        listing.push(format!("{start}:"), Location::default());
        table.iter().for_each(|&target| {
            listing.push(format!("        .long   {} - {start}", label(target)), Location::default())
        });
    }
    for (index, lanes) in (0..).zip(&assembly.constants) {
        let lanes: Vec<_> = lanes.iter().map(i64::to_string).collect();
        listing.push(format!("{}:", names.symbol(Symbol::Constant(index), 0)), Location::default());
        listing.push(format!("        .quad   {}", lanes.join(", ")), Location::default());
    }
    listing
}

fn describe(note: &Note) -> Option<String> {
    match note {
        Note::Safepoint { registers, words, fixed_roots, .. } => {
            let registers = registers.iter().map(|register| format!("{:?}", qword(register)).to_lowercase());
            let variables = (*fixed_roots > 0).then(|| format!("{fixed_roots} from [rsp]"));
            let all: Vec<_> = registers
                .chain(variables)
                .chain(
                    words
                        .iter()
                        .filter(|&word| word & abi::DEAD_SLOT == 0)
                        .map(|word| format!("[rsp+{}]", word * 8)),
                )
                .collect();
            Some(format!(
                "safepoint; roots: {}",
                if all.is_empty() { "none".to_owned() } else { all.join(", ") }
            ))
        }
        Note::Fault(fault, location) => Some(format!(
            "{} check at {}:{}",
            format!("{fault:?}").to_lowercase(),
            location.line,
            location.column
        )),
        Note::Stack(_) | Note::Touches(_) => None,
    }
}

/// Joins the functions' listings, and adds the data that they name.
pub(crate) fn whole_program(module: &Module, functions: Vec<Listing>) -> Listing {
    let declarations = &module.declarations;
    let names = Names { module, function: &module.functions[module.main()] };
    let mut whole = Listing::default();
    let add = |whole: &mut Listing, text: &str| whole.push(text, Location::default());
    add(&mut whole, "        .intel_syntax noprefix");
    add(&mut whole, "        .text");
    for function in functions {
        add(&mut whole, "");
        whole.lines.extend(function.lines);
    }
    add(&mut whole, "");
    add(&mut whole, "        .section .rodata");
    for (literal, text) in declarations.strings.iter().filter(|(_, text)| text.len() > 1) {
        add(&mut whole, &format!("{}:", names.symbol(Symbol::String(literal), 0)));
        add(&mut whole, &format!("        .quad   {}, {}", header::STRING, text.len()));
        add(&mut whole, &format!("        .ascii  \"{}\"", text.escape_ascii()));
    }
    add(&mut whole, "");
    add(&mut whole, "        .bss");
    for global in declarations.globals.ids() {
        add(&mut whole, &format!("{}:", names.symbol(Symbol::Global(global), 0)));
        add(&mut whole, "        .zero   8");
    }
    whole
}
