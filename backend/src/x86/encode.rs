//! Instructions to bytes, with branch relaxation and loop alignment.
//!
//! Everything of fixed size is encoded once. Jumps start short and only grow, so placing them again until
//! none overflows ends (Szymanski, 1978).

use iced_x86::{Encoder, OpKind};
use tigerc_ir::{Cond, Id, Location};

use super::assembly::{Assembly, Frame, Item, Label, Note, condition_code};
use crate::mir::Symbol;

/// Cores fetch and cache decoded instructions by lines of this size.
pub(crate) const FETCH_LINE: u32 = 64;
const FUNCTION_ALIGNMENT: u32 = 16;
/// The most padding that is worth running through to save a loop one line.
const MOST_PADDING: u32 = 40;
/// A loop of more lines than this gains too little from one fewer.
const MOST_ALIGNED_LINES: u32 = 4;
/// After this many placements, every jump is made long.
const MOST_ROUNDS: usize = 24;

/// A 32-bit field that is to hold `symbol + addend - its own address`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reference {
    pub offset: u32,
    pub symbol: Symbol,
    pub addend: i32,
    pub is_call: bool,
}

/// A function's bytes, and what the tables need to know about them.
pub(crate) struct MachineCode {
    pub bytes: Vec<u8>,
    pub alignment: u32,
    /// Where the out-of-line paths start.
    pub out_of_line: u32,
    pub references: Vec<Reference>,
    pub notes: Vec<(u32, Note)>,
    /// Where the source location changes.
    pub locations: Vec<(u32, Location)>,
    pub frame: Frame,
    pub constants: Vec<Vec<i64>>,
    /// The offset of each entry's target.
    pub jump_tables: Vec<Vec<u32>>,
}

/// The sizes and places of the items.
struct Placement {
    sizes: Vec<u32>,
    labels: Vec<u32>,
}

pub(crate) fn encode(assembly: Assembly) -> MachineCode {
    let (fixed, sizes, fields) = encode_instructions(&assembly);
    let mut placement = Placement { sizes, labels: vec![0; assembly.label_count] };
    placement.relax(&assembly);
    let label = |label: Label| placement.labels[label.index()];
    let mut code = MachineCode {
        bytes: Vec::with_capacity(fixed.len() + fixed.len() / 2),
        alignment: FUNCTION_ALIGNMENT,
        out_of_line: label(assembly.out_of_line),
        references: Vec::with_capacity(fields.len()),
        notes: Vec::new(),
        locations: Vec::new(),
        jump_tables: assembly
            .jump_tables
            .iter()
            .map(|table| table.iter().copied().map(label).collect())
            .collect(),
        frame: assembly.frame,
        constants: assembly.constants,
    };
    let (mut fixed, mut fields) = (&fixed[..], fields.into_iter());
    for ((item, location), &size) in assembly.items.into_iter().zip(&placement.sizes) {
        let start = code.bytes.len() as u32;
        let is_code = matches!(item, Item::Instruction(..) | Item::Jump(..));
        if is_code && location.is_known() && code.locations.last().is_none_or(|last| last.1 != location) {
            code.locations.push((start, location));
        }
        match item {
            Item::Instruction(instruction, target) => {
                code.bytes.extend_from_slice(fixed.split_off(..size as usize).unwrap_or_default());
                if let Some(((symbol, offset), field)) =
                    target.and_then(|target| Some((target, fields.next()?)))
                {
                    let is_call = instruction.op0_kind() == OpKind::NearBranch64;
                    code.references.push(Reference {
                        offset: start + field,
                        symbol,
                        addend: offset - (size - field) as i32,
                        is_call,
                    });
                }
            }
            Item::Jump(condition, target) => {
                write_jump(&mut code.bytes, condition, size, label(target).wrapping_sub(start + size) as i32)
            }
            Item::LoopTop(_) => {
                code.alignment = FETCH_LINE;
                write_padding(&mut code.bytes, size as usize);
            }
            Item::Note(note) => code.notes.push((start, *note)),
            Item::Label(_) => {}
        }
    }
    code
}

/// The bytes of all instructions, each item's least size, and where in its instruction each symbol goes.
fn encode_instructions(assembly: &Assembly) -> (Vec<u8>, Vec<u32>, Vec<u32>) {
    let mut encoder = Encoder::try_with_capacity(64, assembly.items.len() * 4).expect("64 is a bitness");
    let mut fields = Vec::new();
    let size_of = |(item, _): &(Item, Location)| match item {
        Item::Instruction(instruction, target) => {
            let size = encoder
                .encode(instruction, 0)
                .unwrap_or_else(|error| panic!("{:?}: {error}", instruction.code()));
            let offsets = target.map(|_| encoder.get_constant_offsets());
            fields.extend(offsets.map(|at| if at.has_displacement() { at.displacement_offset() } else { at.immediate_offset() } as u32));
            size as u32
        }
        Item::Jump(..) => SHORT_JUMP,
        _ => 0,
    };
    let sizes = assembly.items.iter().map(size_of).collect();
    (encoder.take_buffer(), sizes, fields)
}

const SHORT_JUMP: u32 = 2;

fn long_jump(condition: Option<Cond>) -> u32 {
    if condition.is_none() { 5 } else { 6 }
}

impl Placement {
    fn relax(&mut self, assembly: &Assembly) {
        for round in 0.. {
            self.place(assembly);
            let (mut end, mut grew) = (0, false);
            for ((item, _), size) in assembly.items.iter().zip(&mut self.sizes) {
                end += *size;
                if let &Item::Jump(condition, target) = item
                    && *size == SHORT_JUMP
                    && (round >= MOST_ROUNDS
                        || i8::try_from(i64::from(self.labels[target.index()]) - i64::from(end)).is_err())
                {
                    *size = long_jump(condition);
                    grew = true;
                }
            }
            if !grew {
                return;
            }
        }
    }

    /// Places the labels, and pads each hot loop where that makes it span fewer lines.
    fn place(&mut self, assembly: &Assembly) {
        let mut offset: u32 = 0;
        for (position, (item, _)) in assembly.items.iter().enumerate() {
            match *item {
                Item::Label(label) => self.labels[label.index()] = offset,
                Item::LoopTop(end) => {
                    let body = assembly.items[position + 1..]
                        .iter()
                        .take_while(|(item, _)| !matches!(item, Item::Label(label) if *label == end));
                    let size: u32 = self.sizes[position + 1..][..body.count()].iter().sum();
                    let (lines, padding) = (size.div_ceil(FETCH_LINE), offset.wrapping_neg() % FETCH_LINE);
                    let saves_line = (offset % FETCH_LINE + size).div_ceil(FETCH_LINE) > lines;
                    let is_worthwhile =
                        saves_line && lines <= MOST_ALIGNED_LINES && (padding <= MOST_PADDING || lines == 1);
                    self.sizes[position] = if is_worthwhile { padding } else { 0 };
                }
                _ => {}
            }
            offset += self.sizes[position];
        }
    }
}

fn write_jump(bytes: &mut Vec<u8>, condition: Option<Cond>, size: u32, distance: i32) {
    let code = condition.map(|cond| condition_code(cond).0);
    match (code, size) {
        (None, SHORT_JUMP) => bytes.push(0xeb),
        (None, _) => bytes.push(0xe9),
        (Some(code), SHORT_JUMP) => bytes.push(0x70 + code),
        (Some(code), _) => bytes.extend([0x0f, 0x80 + code]),
    }
    bytes.extend_from_slice(&distance.to_le_bytes()[..if size == SHORT_JUMP { 1 } else { 4 }]);
}

/// Writes as few no-ops as fill the space.
fn write_padding(bytes: &mut Vec<u8>, mut size: usize) {
    const NOPS: [&[u8]; 10] = [
        &[0x90],
        &[0x66, 0x90],
        &[0x0f, 0x1f, 0x00],
        &[0x0f, 0x1f, 0x40, 0],
        &[0x0f, 0x1f, 0x44, 0, 0],
        &[0x66, 0x0f, 0x1f, 0x44, 0, 0],
        &[0x0f, 0x1f, 0x80, 0, 0, 0, 0],
        &[0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
        &[0x66, 0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
        &[0x66, 0x2e, 0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
    ];
    while size > 0 {
        let nop = NOPS[size.min(NOPS.len()) - 1];
        bytes.extend_from_slice(nop);
        size -= nop.len();
    }
}
