//! Interned names.

use std::ops::Index;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::arena::{Arena, define_ids};

define_ids!(Symbol);

#[derive(Default)]
pub(crate) struct Symbols {
    texts: Arena<Symbol, Rc<str>>,
    by_text: FxHashMap<Rc<str>, Symbol>,
}

impl Symbols {
    pub(crate) fn intern(&mut self, text: &str) -> Symbol {
        if let Some(symbol) = self.find(text) {
            return symbol;
        }
        let text: Rc<str> = text.into();
        let symbol = self.texts.push(text.clone());
        self.by_text.insert(text, symbol);
        symbol
    }

    /// The symbol of `text`, if the program mentions it.
    pub(crate) fn find(&self, text: &str) -> Option<Symbol> {
        self.by_text.get(text).copied()
    }
}

impl Index<Symbol> for Symbols {
    type Output = str;

    #[inline]
    fn index(&self, symbol: Symbol) -> &str {
        &self.texts[symbol]
    }
}
