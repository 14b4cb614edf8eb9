//! Lists the memory that the globals lead to, in a form that does not depend on where objects are.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::heap::Heap;
use crate::{Declarations, Referent, Type};

/// Each path with its value. An object goes by the first of its shortest paths.
pub(super) fn list(declarations: &Declarations, heap: &Heap, globals: &[i64]) -> Vec<(String, String)> {
    let roots = declarations.globals.as_slice().iter().zip(globals);
    let mut pending: VecDeque<_> =
        roots.map(|(global, &word)| (global.name.clone(), global.ty, word)).collect();
    let (mut entries, mut paths) = (Vec::new(), FxHashMap::<i64, String>::default());
    while let Some((path, ty, word)) = pending.pop_front() {
        let value = match (ty == Type::Ref).then(|| heap.kind(word).referent()) {
            None => word.to_string(),
            Some(_) if let Some(first) = paths.get(&word) => format!("the same object as {first}"),
            Some(Referent::Record(id)) => {
                let fields = declarations.records[id].fields.iter().map(|&field| &declarations.fields[field]);
                let words = &heap.words[word as usize + 1..];
                pending.extend(
                    fields.zip(words).map(|(field, &word)| (step(&path, &field.name), field.ty, word)),
                );
                paths.insert(word, path.clone());
                format!("a record {}", declarations.records[id].name)
            }
            Some(Referent::Array(id)) => {
                let (array, length) = (&declarations.arrays[id], heap.words[word as usize + 1] as usize);
                let words = heap.words[word as usize + 2..][..length].iter().enumerate();
                pending.extend(
                    words.map(|(index, &word)| (format!("{}[{index}]", short(&path)), array.element, word)),
                );
                paths.insert(word, path.clone());
                format!("an array {} of length {length}", array.name)
            }
            Some(Referent::String) => {
                let mut text = Vec::new();
                _ = heap.string_length(word).and_then(|length| heap.read(word, (0, length), &mut text));
                format!("\"{}\"", text.escape_ascii())
            }
            Some(_) => "nil".to_owned(),
        };
        entries.push((path, value));
    }
    entries
}

fn step(path: &str, field: &str) -> String {
    format!("{}.{field}", short(path))
}

/// A digest stands for a long path, or a long list would take quadratic room.
fn short(path: &str) -> String {
    use std::hash::BuildHasher;
    if path.len() <= 100 {
        path.to_owned()
    } else {
        format!("<{:016x}>", rustc_hash::FxBuildHasher.hash_one(path))
    }
}
