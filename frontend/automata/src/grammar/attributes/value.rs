//! The values of attributes and the operations on them. Arithmetic is 64-bit and never wraps.

use std::fmt;

use crate::output::quoted;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Value {
    Int(i64),
    Text(String),
}

impl Value {
    /// Any attribute of a terminal is its lexeme: as an int where it is one, unless text is asked for.
    pub(super) fn of_terminal(lexeme: &str, attribute: &str) -> Self {
        let number = lexeme.parse().ok().filter(|_| !["lexeme", "text"].contains(&attribute));
        number.map_or_else(|| Self::Text(lexeme.to_owned()), Self::Int)
    }

    pub(super) fn size(&self) -> usize {
        if let Self::Text(text) = self { text.len() } else { 1 }
    }

    fn into_text(self) -> String {
        match self {
            Self::Int(number) => number.to_string(),
            Self::Text(text) => text,
        }
    }

    fn int(&self) -> Result<i64, String> {
        match self {
            Self::Int(number) => Ok(*number),
            Self::Text(_) => Err(format!("this needs an int, but has the string {self}; `||` joins strings")),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(number) => write!(formatter, "{number}"),
            Self::Text(text) => formatter.write_str(&quoted(text)),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Operator {
    Concatenate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Negate,
    Max,
    Min,
    Length,
    ToText,
    ToInt,
}

impl Operator {
    pub(super) fn arity(self) -> usize {
        if matches!(self, Self::Negate | Self::Length | Self::ToText | Self::ToInt) { 1 } else { 2 }
    }

    /// Replaces the operands on top of `stack` by the result.
    pub(super) fn apply(self, stack: &mut Vec<Value>) -> Result<(), String> {
        let mut pop = || stack.pop().expect("the reader counted the operands");
        let right = pop();
        let left = if self.arity() == 2 { pop() } else { Value::Int(0) };
        stack.push(match (self, left, right) {
            (Self::Concatenate, left, right) | (Self::Add, left @ Value::Text(_), right @ Value::Text(_)) => {
                Value::Text(left.into_text() + &right.into_text())
            }
            (Self::ToText, _, value) => Value::Text(value.into_text()),
            (Self::Length, _, value) => Value::Int(value.into_text().chars().count() as i64),
            (Self::ToInt, _, value) => {
                Value::Int(value.clone().into_text().parse().map_err(|_| format!("{value} is not an int"))?)
            }
            (_, left, right) => Value::Int(self.calculate(left.int()?, right.int()?)?),
        });
        Ok(())
    }

    fn calculate(self, left: i64, right: i64) -> Result<i64, &'static str> {
        let result = match self {
            Self::Divide | Self::Remainder if right == 0 => return Err("division by zero"),
            Self::Power if right < 0 => return Err("a negative power is not an int"),
            Self::Add => left.checked_add(right),
            Self::Subtract | Self::Negate => left.checked_sub(right),
            Self::Multiply => left.checked_mul(right),
            Self::Divide => left.checked_div(right),
            Self::Remainder => Some(left.wrapping_rem(right)),
            Self::Power => right.try_into().ok().and_then(|power| left.checked_pow(power)),
            Self::Max => Some(left.max(right)),
            Self::Min => Some(left.min(right)),
            Self::Concatenate | Self::Length | Self::ToText | Self::ToInt => {
                unreachable!("these are not arithmetic")
            }
        };
        result.ok_or("the result does not fit in 64 bits")
    }
}
