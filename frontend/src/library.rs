//! The standard library's names and signatures.

use crate::options::Dialect;
use crate::types::Type;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Library {
    Print,
    PrintErr,
    PrintInt,
    Flush,
    Exit,
    Getchar,
    Ord,
    Chr,
    Size,
    Concat,
    Substring,
    Not,
    Streq,
    Strcmp,
}

impl Library {
    pub(crate) fn all(dialect: Dialect) -> impl Iterator<Item = (&'static str, Library)> {
        let everywhere = [
            ("print", Self::Print),
            ("print_err", Self::PrintErr),
            ("print_int", Self::PrintInt),
            ("flush", Self::Flush),
            ("exit", Self::Exit),
            ("getchar", Self::Getchar),
            ("ord", Self::Ord),
            ("chr", Self::Chr),
            ("size", Self::Size),
            ("concat", Self::Concat),
            ("substring", Self::Substring),
            ("not", Self::Not),
            ("streq", Self::Streq),
            ("strcmp", Self::Strcmp),
        ];
        everywhere.into_iter().chain((dialect != Dialect::Epita).then_some(("printi", Self::PrintInt)))
    }

    /// Its parameter types and its result type.
    pub(crate) fn signature(self) -> (&'static [Type], Type) {
        match self {
            Self::Print | Self::PrintErr => (&[Type::STRING], Type::UNIT),
            Self::PrintInt | Self::Exit => (&[Type::INT], Type::UNIT),
            Self::Flush => (&[], Type::UNIT),
            Self::Getchar => (&[], Type::STRING),
            Self::Ord | Self::Size => (&[Type::STRING], Type::INT),
            Self::Chr => (&[Type::INT], Type::STRING),
            Self::Concat => (&[Type::STRING, Type::STRING], Type::STRING),
            Self::Substring => (&[Type::STRING, Type::INT, Type::INT], Type::STRING),
            Self::Not => (&[Type::INT], Type::INT),
            Self::Streq | Self::Strcmp => (&[Type::STRING, Type::STRING], Type::INT),
        }
    }
}
