//! Instructions to bytes, with branch relaxation and loop alignment.
//!
//! Everything of fixed size is encoded once. Jumps start short and only grow, so placing them again until
//! none overflows ends (Szymanski, 1978).

use iced_x86::{Encoder, Instruction, OpKind};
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
    /// The exclusive or that gives the bytes for the wide layout; it stops after the last twin.
    pub wide_changes: Vec<u8>,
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

/// An item whose size or place depends on the others.
#[derive(Clone, Copy)]
enum Mark {
    Label(Label),
    LoopTop(Label),
    Jump(Option<Cond>, Label),
}

struct Piece {
    /// The bytes of instructions between it and the piece before.
    gap: u32,
    mark: Mark,
    size: u32,
}

/// The sizes and places of the marks.
struct Placement {
    pieces: Vec<Piece>,
    labels: Vec<u32>,
}

/// The instructions of fixed size.
struct Encoded {
    bytes: Vec<u8>,
    /// Where bytes differ in the wide layout, their exclusive or; it stops after the last twin.
    changes: Vec<u8>,
    sizes: Vec<u32>,
    /// For each that names a symbol, where in it the symbol goes.
    fields: Vec<u32>,
}

pub(crate) fn encode(assembly: Assembly) -> MachineCode {
    let (Encoded { bytes: fixed, changes, sizes, fields }, pieces) = encode_instructions(&assembly);
    let mut placement = Placement { pieces, labels: vec![0; assembly.label_count] };
    placement.relax();
    let label = |label: Label| placement.labels[label.index()];
    let mut code = MachineCode {
        bytes: Vec::with_capacity(fixed.len() + fixed.len() / 2),
        wide_changes: Vec::new(),
        alignment: FUNCTION_ALIGNMENT,
        out_of_line: label(assembly.out_of_line),
        references: Vec::with_capacity(fields.len()),
        notes: Vec::new(),
        locations: Vec::with_capacity(sizes.len()),
        jump_tables: assembly
            .jump_tables
            .iter()
            .map(|table| table.iter().copied().map(label).collect())
            .collect(),
        frame: assembly.frame,
        constants: assembly.constants,
    };
    let (mut next, mut fields) = (0, fields.into_iter());
    let (mut sizes, mut pieces) = (sizes.into_iter(), placement.pieces.iter());
    // Where the last instruction is, in the code and among the fixed bytes.
    let mut last = (0, 0);
    for (item, location) in assembly.items {
        let start = code.bytes.len() as u32;
        let size = match item {
            Item::Instruction(..) => sizes.next().unwrap_or(0),
            Item::Note(_) | Item::Twin(_) => 0,
            _ => pieces.next().map_or(0, |piece| piece.size),
        };
        let is_code = matches!(item, Item::Instruction(..) | Item::Jump(..));
        if is_code && location.is_known() && code.locations.last().is_none_or(|last| last.1 != location) {
            code.locations.push((start, location));
        }
        match item {
            Item::Instruction(instruction, target) => {
                code.bytes.extend_from_slice(&fixed[next..][..size as usize]);
                (last, next) = ((start, next), next + size as usize);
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
            Item::Twin(_) => {
                code.wide_changes.resize(last.0 as usize, 0);
                code.wide_changes.extend_from_slice(&changes[last.1..next]);
            }
            Item::Label(_) => {}
        }
    }
    code
}

/// Returns the rest too, each at its least size.
fn encode_instructions(assembly: &Assembly) -> (Encoded, Vec<Piece>) {
    let mut encoder = Encoder::try_with_capacity(64, assembly.items.len() * 4).expect("64 is a bitness");
    let (mut sizes, mut fields) = (Vec::with_capacity(assembly.items.len()), Vec::new());
    let (mut pieces, mut gap) = (Vec::with_capacity(2 * assembly.label_count), 0);
    let (mut twin_encoder, mut changes, mut written) = (Encoder::new(64), Vec::new(), 0);
    for (position, (item, _)) in assembly.items.iter().enumerate() {
        let (mark, size) = match *item {
            Item::Instruction(ref instruction, target) => {
                let mut size = encode_one(&mut encoder, instruction);
                if target.is_some() {
                    let at = encoder.get_constant_offsets();
                    let field =
                        if at.has_displacement() { at.displacement_offset() } else { at.immediate_offset() };
                    fields.push(field as u32);
                }
                let mut twins = assembly.items[position + 1..]
                    .iter()
                    .map_while(|(item, _)| if let Item::Twin(twin) = item { Some(twin) } else { None })
                    .peekable();
                if twins.peek().is_some() {
                    twins.for_each(|twin| _ = encode_one(&mut twin_encoder, twin));
                    let (mut bytes, mut wide) = (encoder.take_buffer(), twin_encoder.take_buffer());
                    size = size.max(wide.len());
                    lengthen(&mut bytes, written, size);
                    lengthen(&mut wide, 0, size);
                    changes.resize(written, 0);
                    changes.extend(
                        bytes[written..].iter().zip(wide.drain(..)).map(|(compact, wide)| compact ^ wide),
                    );
                    encoder.set_buffer(bytes);
                    twin_encoder.set_buffer(wide);
                }
                sizes.push(size as u32);
                (gap, written) = (gap + size as u32, written + size);
                continue;
            }
            Item::Note(_) | Item::Twin(_) => continue,
            Item::Label(label) => (Mark::Label(label), 0),
            Item::LoopTop(end) => (Mark::LoopTop(end), 0),
            Item::Jump(condition, target) => (Mark::Jump(condition, target), SHORT_JUMP),
        };
        pieces.push(Piece { gap: std::mem::take(&mut gap), mark, size });
    }
    (Encoded { bytes: encoder.take_buffer(), changes, sizes, fields }, pieces)
}

fn encode_one(encoder: &mut Encoder, instruction: &Instruction) -> usize {
    encoder.encode(instruction, 0).unwrap_or_else(|error| panic!("{:?}: {error}", instruction.code()))
}

/// Brings the code from `start` on up to a size. A few prefixes that change nothing are cheaper than a no-op.
fn lengthen(bytes: &mut Vec<u8>, start: usize, size: usize) {
    const DATA_SEGMENT: u8 = 0x3e;
    const MOST_PREFIXES: usize = 4;
    const LONGEST_INSTRUCTION: usize = 15;
    let missing = start + size - bytes.len();
    if missing <= MOST_PREFIXES && size <= LONGEST_INSTRUCTION {
        (0..missing).for_each(|_| bytes.insert(start, DATA_SEGMENT));
    } else {
        write_padding(bytes, missing);
    }
}

const SHORT_JUMP: u32 = 2;

fn long_jump(condition: Option<Cond>) -> u32 {
    if condition.is_none() { 5 } else { 6 }
}

impl Placement {
    fn relax(&mut self) {
        for round in 0.. {
            self.place();
            let (mut end, mut grew) = (0, false);
            for Piece { gap, mark, size } in &mut self.pieces {
                end += *gap + *size;
                if let Mark::Jump(condition, target) = *mark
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
    fn place(&mut self) {
        let mut offset: u32 = 0;
        for position in 0..self.pieces.len() {
            offset += self.pieces[position].gap;
            match self.pieces[position].mark {
                Mark::Label(label) => self.labels[label.index()] = offset,
                Mark::LoopTop(end) => {
                    let rest = &self.pieces[position + 1..];
                    let last = rest
                        .iter()
                        .position(|piece| matches!(piece.mark, Mark::Label(label) if label == end));
                    let body = &rest[..=last.expect("a loop has an end")];
                    let size: u32 = body.iter().map(|piece| piece.gap + piece.size).sum();
                    let (lines, padding) = (size.div_ceil(FETCH_LINE), offset.wrapping_neg() % FETCH_LINE);
                    let saves_line = (offset % FETCH_LINE + size).div_ceil(FETCH_LINE) > lines;
                    let is_worthwhile =
                        saves_line && lines <= MOST_ALIGNED_LINES && (padding <= MOST_PADDING || lines == 1);
                    self.pieces[position].size = if is_worthwhile { padding } else { 0 };
                }
                Mark::Jump(..) => {}
            }
            offset += self.pieces[position].size;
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
