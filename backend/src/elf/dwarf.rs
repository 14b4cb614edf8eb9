//! DWARF 4 for `-g`: lines, functions, globals, and the variables that live in the frame.
//!
//! The unit calls itself C, as debuggers know no Tiger and C's expressions are near enough.

use std::collections::BTreeMap;

use gimli::write::{
    AttributeValue, DwarfUnit, Expression, FileId, LineProgram, LineString, Location, LocationList, Result,
    Sections, UnitEntryId,
};
use gimli::{Encoding, Format, LineEncoding};
use rustc_hash::FxHashMap;
use tigerc_ir::{self as ir, Declarations, Id, Type, Variable};
use tigerc_runtime::abi::{DATA_OFFSET, FIELDS_OFFSET, LENGTH_OFFSET, WORD, symbol};

use super::data::Data;
use super::debug_variables::DebugVariable;
use super::sections::{self, Section};
use super::{CompiledFunction, Writer, without_nul};
use crate::x86::assembly::{Frame, Note};

struct Describer<'a> {
    declarations: &'a Declarations,
    dwarf: DwarfUnit,
    files: Vec<FileId>,
    int: UnitEntryId,
    reference: UnitEntryId,
}

pub(super) fn write(writer: &mut Writer, data: &Data) -> Result<()> {
    let declarations = &writer.module.declarations;
    let mut describer = Describer::new(declarations, writer.code_size);
    for (global, ir::Global { name, ty, .. }) in declarations.globals.iter() {
        let mut address = Expression::new();
        address.op_addr(sections::in_bss(data.globals[global]));
        let root = describer.dwarf.unit.root();
        describer.add_variable(root, gimli::DW_TAG_variable, (name, *ty), AttributeValue::Exprloc(address));
    }
    for (index, (source, function)) in
        writer.module.functions.as_slice().iter().zip(writer.functions).enumerate()
    {
        let name = if index == 0 { symbol::MAIN } else { source_name(&source.name) };
        let entry = describer.add_function(name, source, function, writer.starts[index]);
        if index == 0 {
            // A debugger starts here, and takes this file for the default, instead of the runtime's `main`.
            describer.set(entry, [(gimli::DW_AT_main_subprogram, AttributeValue::FlagPresent)]);
        }
    }

    let mut written = Sections::new(Section::default());
    describer.dwarf.write(&mut written)?;
    let mut all = Vec::new();
    written.for_each(|id, section| -> Result<()> {
        all.push((id, section.clone()));
        Ok(())
    })?;
    sections::add(writer, &all);
    Ok(())
}

/// Drops the number that tells a function from its namesakes and its specialized copies.
fn source_name(name: &str) -> &str {
    let stems = std::iter::successors(Some(name), |name| {
        name.rsplit_once('.').filter(|(_, suffix)| suffix.parse::<u32>().is_ok()).map(|(stem, _)| stem)
    });
    stems.last().unwrap_or(name)
}

fn text(name: &str) -> AttributeValue {
    AttributeValue::String(without_nul(name))
}

impl<'a> Describer<'a> {
    fn new(declarations: &'a Declarations, code_size: u32) -> Self {
        let encoding = Encoding { format: Format::Dwarf32, version: 4, address_size: WORD as u8 };
        let line_string =
            |name: &str| LineString::String(without_nul(if name.is_empty() { "-" } else { name }));
        let directory = std::env::current_dir()
            .map_or_else(|_| ".".to_owned(), |path| path.to_string_lossy().into_owned());
        let main_file = declarations.files.as_slice().first().map_or("-", String::as_str);
        let mut lines = LineProgram::new(
            encoding,
            LineEncoding::default(),
            line_string(&directory),
            None,
            line_string(main_file),
            None,
        );
        let here = lines.default_directory();
        let files = declarations
            .files
            .as_slice()
            .iter()
            .map(|name| lines.add_file(line_string(name), here, None))
            .collect();

        let mut dwarf = DwarfUnit::new(encoding);
        dwarf.unit.line_program = lines;
        let root = dwarf.unit.root();
        let [int, reference] =
            [gimli::DW_TAG_base_type, gimli::DW_TAG_pointer_type].map(|tag| dwarf.unit.add(root, tag));
        let mut describer = Self { declarations, dwarf, files, int, reference };
        describer.set(
            root,
            [
                (gimli::DW_AT_producer, text(concat!("tigerc ", env!("CARGO_PKG_VERSION")))),
                (gimli::DW_AT_language, AttributeValue::Language(gimli::DW_LANG_C99)),
                (gimli::DW_AT_name, text(main_file)),
                (gimli::DW_AT_comp_dir, text(&directory)),
                (gimli::DW_AT_low_pc, AttributeValue::Address(sections::in_text(0))),
                (gimli::DW_AT_high_pc, AttributeValue::Udata(code_size.into())),
            ],
        );
        let word = (gimli::DW_AT_byte_size, AttributeValue::Data1(WORD as u8));
        describer.set(
            int,
            [
                (gimli::DW_AT_name, text("int")),
                (gimli::DW_AT_encoding, AttributeValue::Encoding(gimli::DW_ATE_signed)),
                word.clone(),
            ],
        );
        let object = describer.add_object_type();
        describer.set(reference, [word, (gimli::DW_AT_type, AttributeValue::UnitRef(object))]);
        describer
    }

    /// The IR does not say what a reference points to, so one type overlays every layout.
    fn add_object_type(&mut self) -> UnitEntryId {
        let root = self.dwarf.unit.root();
        let [object, byte] =
            [gimli::DW_TAG_structure_type, gimli::DW_TAG_base_type].map(|tag| self.dwarf.unit.add(root, tag));
        self.set(
            object,
            [
                (gimli::DW_AT_name, text("object")),
                (gimli::DW_AT_byte_size, AttributeValue::Data1(DATA_OFFSET as u8)),
            ],
        );
        self.set(
            byte,
            [
                (gimli::DW_AT_name, text("char")),
                (gimli::DW_AT_encoding, AttributeValue::Encoding(gimli::DW_ATE_signed_char)),
                (gimli::DW_AT_byte_size, AttributeValue::Data1(1)),
            ],
        );
        let [ints, bytes] = [self.int, byte].map(|element| {
            let array = self.dwarf.unit.add(root, gimli::DW_TAG_array_type);
            self.dwarf.unit.add(array, gimli::DW_TAG_subrange_type);
            self.set(array, [(gimli::DW_AT_type, AttributeValue::UnitRef(element))]);
            array
        });
        let members = [
            ("length", self.int, LENGTH_OFFSET),
            ("fields", ints, FIELDS_OFFSET),
            ("elements", ints, DATA_OFFSET),
            ("text", bytes, DATA_OFFSET),
        ];
        for (name, ty, offset) in members {
            let member = self.dwarf.unit.add(object, gimli::DW_TAG_member);
            self.set(
                member,
                [
                    (gimli::DW_AT_name, text(name)),
                    (gimli::DW_AT_type, AttributeValue::UnitRef(ty)),
                    (gimli::DW_AT_data_member_location, AttributeValue::Udata(offset as u64)),
                ],
            );
        }
        object
    }

    fn set(
        &mut self,
        entry: UnitEntryId,
        attributes: impl IntoIterator<Item = (gimli::DwAt, AttributeValue)>,
    ) {
        attributes.into_iter().for_each(|(name, value)| self.dwarf.unit.get_mut(entry).set(name, value));
    }

    fn type_of(&self, ty: Type) -> Option<(gimli::DwAt, AttributeValue)> {
        let entry = if ty == Type::Ref { self.reference } else { self.int };
        (ty != Type::Void).then_some((gimli::DW_AT_type, AttributeValue::UnitRef(entry)))
    }

    fn add_variable(
        &mut self,
        parent: UnitEntryId,
        tag: gimli::DwTag,
        (name, ty): (&str, Type),
        place: AttributeValue,
    ) {
        let entry = self.dwarf.unit.add(parent, tag);
        self.set(
            entry,
            [(gimli::DW_AT_name, text(name)), (gimli::DW_AT_location, place)]
                .into_iter()
                .chain(self.type_of(ty)),
        );
    }

    fn add_function(
        &mut self,
        name: &str,
        source: &ir::Function,
        function: &CompiledFunction,
        start: u32,
    ) -> UnitEntryId {
        let size = function.code.bytes.len() as u32;
        let entry = self.dwarf.unit.add(self.dwarf.unit.root(), gimli::DW_TAG_subprogram);
        let mut frame_base = Expression::new();
        frame_base.op(gimli::DW_OP_call_frame_cfa);
        self.set(entry, self.type_of(source.result));
        self.set(
            entry,
            [
                (gimli::DW_AT_name, text(name)),
                (
                    gimli::DW_AT_decl_file,
                    AttributeValue::FileIndex(self.files.get(source.location.file.index()).copied()),
                ),
                (gimli::DW_AT_decl_line, AttributeValue::Udata(source.location.line.into())),
                (gimli::DW_AT_low_pc, AttributeValue::Address(sections::in_text(start))),
                (gimli::DW_AT_high_pc, AttributeValue::Udata(size.into())),
                (gimli::DW_AT_frame_base, AttributeValue::Exprloc(frame_base)),
            ],
        );

        let mut touched: FxHashMap<Variable, (u32, u32)> = FxHashMap::default();
        for &(offset, ref note) in &function.code.notes {
            if let &Note::Touches(variable) = note {
                touched.entry(variable).or_insert((offset, offset)).1 = offset;
            }
        }
        let mut by_name: BTreeMap<&str, Vec<_>> = BTreeMap::new();
        let spans =
            function.variables.iter().filter_map(|variable| Some((*touched.get(&variable.home)?, variable)));
        spans
            .clone()
            .for_each(|(span, variable)| by_name.entry(&variable.name).or_default().push((span, variable)));
        for (_, variable) in spans.clone() {
            if let Some(namesakes) = by_name.remove(&variable.name[..]) {
                let place = self.place_of(namesakes, &function.code.frame, (start, size));
                let tag = if variable.is_parameter {
                    gimli::DW_TAG_formal_parameter
                } else {
                    gimli::DW_TAG_variable
                };
                self.add_variable(entry, tag, (&variable.name, variable.ty), place);
            }
        }
        let parameters_stored =
            spans.filter(|(_, variable)| variable.is_parameter).map(|(span, _)| span.0).max();
        self.add_lines(function, start, parameters_stored.unwrap_or(0));
        entry
    }

    /// The IR has no scopes, so where several variables share a name it means the one most lately begun
    /// whose code is not over.
    fn place_of(
        &mut self,
        mut namesakes: Vec<((u32, u32), &DebugVariable)>,
        frame: &Frame,
        (start, size): (u32, u32),
    ) -> AttributeValue {
        if let [(_, only)] = namesakes[..] {
            return AttributeValue::Exprloc(self.address_of(only, frame));
        }
        namesakes.sort_by_key(|&(span, _)| span);
        let mut changes = Vec::new();
        let mut open: Vec<(u32, &DebugVariable)> = Vec::new();
        for next in namesakes.iter().map(Some).chain([None]) {
            while let Some((last, _)) = open.pop_if(|(last, _)| next.is_none_or(|(span, _)| *last < span.0)) {
                changes.extend(open.last().filter(|outer| outer.0 > last).map(|outer| (last + 1, outer.1)));
            }
            if let Some(&((first, last), variable)) = next {
                changes.push((if changes.is_empty() { 0 } else { first }, variable));
                open.push((last, variable));
            }
        }
        let ends = changes.iter().skip(1).map(|change| change.0).chain([size]);
        let ranges = changes.iter().zip(ends).filter(|(change, end)| change.0 < *end).map(
            |(&(begin, variable), end)| Location::OffsetPair {
                begin: (start + begin).into(),
                end: (start + end).into(),
                data: self.address_of(variable, frame),
            },
        );
        let list = LocationList(ranges.collect());
        AttributeValue::LocationListRef(self.dwarf.unit.locations.add(list))
    }

    fn address_of(&self, variable: &DebugVariable, frame: &Frame) -> Expression {
        let home = frame.homes[variable.home.index()].expect("a variable that is touched has a home");
        let mut address = Expression::new();
        address.op_fbreg((i64::from(home) - i64::from(frame.words) - 1) * WORD as i64);
        for &field in &variable.path {
            address.op_deref();
            address.op_plus_uconst(
                (FIELDS_OFFSET + self.declarations.fields[field].index as usize * WORD) as u64,
            );
        }
        address
    }

    /// A line's out-of-line paths are not statements, so that a breakpoint on it stops once.
    fn add_lines(&mut self, function: &CompiledFunction, start: u32, parameters_stored: u32) {
        let code = &function.code;
        let prologue_end =
            code.locations.iter().map(|&(offset, _)| offset).find(|&offset| offset > parameters_stored);
        let lines = &mut self.dwarf.unit.line_program;
        lines.begin_sequence(Some(sections::in_text(start)));
        for &(offset, location) in &code.locations {
            let Some(&file) = self.files.get(location.file.index()) else { continue };
            let row = lines.row();
            (row.address_offset, row.file, row.line, row.column) =
                (offset.into(), file, location.line.into(), location.column.into());
            row.is_statement = offset < code.out_of_line;
            row.prologue_end = Some(offset) == prologue_end;
            lines.generate_row();
        }
        lines.end_sequence(code.bytes.len() as u64);
    }
}
