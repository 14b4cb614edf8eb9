//! Why a command failed, and the exit status that goes with it.

use std::{fmt, io};

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// A failed command. It displays as a whole diagnostic, `error:` included, with no final newline.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    place: Option<String>,
    message: String,
    status: u8,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { place: None, message: message.into(), status: 1 }
    }

    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self { status: 64, ..Self::new(message) }
    }

    pub(crate) fn located(place: String, message: String) -> Self {
        Self { place: Some(place), ..Self::new(message) }
    }

    pub(crate) fn lexical(self) -> Self {
        Self { status: 2, ..self }
    }

    /// The message without its place.
    pub(crate) fn message(&self) -> &str {
        &self.message
    }

    /// The exit status: 2 for text that no scanner rule matches, 64 for bad usage, otherwise 1.
    pub fn status(&self) -> u8 {
        self.status
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(formatter, "{place}: ")?;
        }
        write!(formatter, "error: {}", self.message)
    }
}

impl std::error::Error for Error {}

/// A reader that has gone away, as `head` does, has all that it wants.
pub(crate) fn unless_closed(written: io::Result<()>) -> Result<()> {
    match written {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}
