//! The crate's one error type: what is wrong, where, and what to change.

use std::fmt;
use std::path::Path;

/// The result of anything here that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The broad cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The problem, or a file that it names, is wrong or cannot be read.
    Input,
    /// A result could not be written.
    Output,
}

/// A failure, displayed as its cause, the line at fault and the remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    field: Option<String>,
    file: Option<String>,
    place: Option<Place>,
}

#[derive(Clone, Debug)]
struct Place {
    line: usize,
    column: usize,
    /// The part of the line round the column, and how many characters of it come before.
    shown: String,
    before: usize,
}

impl Error {
    fn new(kind: ErrorKind, message: String) -> Self {
        Self(Box::new(Details { kind, message, help: None, field: None, file: None, place: None }))
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message.into())
    }

    pub(crate) fn output(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Output, message.into())
    }

    /// Says what to change.
    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Names the field at fault, such as `vary.0.min_spacing`, which the problem turns into a line.
    pub(crate) fn field(mut self, path: impl Into<String>) -> Self {
        self.0.field.get_or_insert_with(|| path.into());
        self
    }

    /// Puts the field at fault inside `parent`, which is itself at fault if there is none.
    pub(crate) fn inside(mut self, parent: &dyn fmt::Display) -> Self {
        let inner = self.0.field.take().map(|path| format!(".{path}")).unwrap_or_default();
        self.field(format!("{parent}{inner}"))
    }

    /// Names the file at fault, unless one is named already.
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.0.file.get_or_insert_with(|| path.display().to_string());
        self
    }

    /// Points at a line and a column of `source`, both counted from 1.
    pub(crate) fn at(mut self, source: &str, line: usize, column: usize) -> Self {
        const SHOWN_BEFORE: usize = 70;
        const SHOWN: usize = 120;
        let column = column.max(1);
        let before = (column - 1).min(SHOWN_BEFORE);
        let text = source.lines().nth(line.saturating_sub(1)).unwrap_or_default();
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let shown = text.chars().skip(column - 1 - before).take(SHOWN).map(printable).collect();
        self.0.place = Some(Place { line, column, shown, before });
        self
    }

    /// Points at a byte of `source`.
    pub(crate) fn at_offset(self, source: &str, offset: usize) -> Self {
        let before = &source[..offset];
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        self.at(source, before.matches('\n').count() + 1, column)
    }

    /// The field at fault, if it has yet to be turned into a line.
    pub(crate) fn unplaced_field(&self) -> Option<&str> {
        self.0.field.as_deref().filter(|_| self.0.place.is_none() && self.0.file.is_none())
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause alone, without its place or remedy.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to change.
    pub fn help_text(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The field of the problem that is at fault, as names and places from 0 joined by dots. A
    /// mistake in the syntax of a file has a [`Self::line`] alone.
    ///
    /// ```
    /// let text = "Problem(array: Linear(count: 4, spacing: 0.5), vary: [Amplitudes(max: -1)])";
    /// let error = beamsmith::Problem::from_ron(text).unwrap_err();
    /// assert_eq!(error.field_path(), Some("vary.0.max"));
    /// assert_eq!(error.help_text(), Some("give a value above zero"));
    /// ```
    pub fn field_path(&self) -> Option<&str> {
        self.0.field.as_deref()
    }

    /// The file at fault.
    pub fn file(&self) -> Option<&Path> {
        self.0.file.as_deref().map(Path::new)
    }

    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.place.as_ref().map(|place| place.line)
    }
}

impl fmt::Display for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.message)?;
        match (&self.place, &self.file, &self.field) {
            (Some(Place { line, column, shown, before }), file, _) => {
                let file = file.as_deref().unwrap_or("<text>");
                write!(f, "\n  --> {file}:{line}:{column}\n{line:>5} | {shown}")?;
                write!(f, "\n      | {:>1$}", "^", before + 1)?;
            }
            (None, Some(file), Some(field)) => write!(f, "\n  --> {file}, in `{field}`")?,
            (None, Some(file), None) => write!(f, "\n  --> {file}")?,
            (None, None, Some(field)) => write!(f, "\n  --> in `{field}`")?,
            (None, None, None) => {}
        }
        match &self.help {
            Some(help) => write!(f, "\n  help: {help}"),
            None => Ok(()),
        }
    }
}
