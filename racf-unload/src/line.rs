//! Writes the fields of one record.

use std::fmt::{Display, Write as _};
use std::io::{self, BufWriter, Write};

use jiff::civil::Time;

use super::layout::{Column, Layout};
use super::row::YES_NO;
use super::subject::Subject;

/// The stream of records. All text passes through here, so none can end a line or leave its field.
pub(super) struct Output<'a> {
    sink: BufWriter<&'a mut dyn Write>,
    line: Line,
}

impl<'a> Output<'a> {
    pub(super) fn new(sink: &'a mut dyn Write) -> Self {
        Self { sink: BufWriter::with_capacity(1 << 16, sink), line: Line::default() }
    }

    /// Writes a record, whose fields `fill` sets in any order.
    pub(super) fn record(
        &mut self,
        layout: &Layout,
        subject: &Subject,
        fill: impl FnOnce(&mut Line),
    ) -> io::Result<()> {
        self.line.characters.clear();
        self.line.characters.extend(layout.code.chars());
        subject.write(&mut self.line);
        fill(&mut self.line);
        if let Some(column) = self.line.overflow.take() {
            let (name, width) = (column.name, column.width());
            let cause = format!("{subject}: {name} is longer than an unload's {width} columns");
            return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
        }
        let text: String = self.line.characters.iter().collect();
        writeln!(self.sink, "{}", text.trim_ascii_end())
    }

    /// Writes a record that was kept whole.
    pub(super) fn whole(&mut self, record: &str) -> io::Result<()> {
        writeln!(self.sink, "{}", record.chars().map(printable).collect::<String>())
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        self.sink.flush()
    }
}

/// Replaces a character that some program would read as the end of a line or of the file.
fn printable(character: char) -> char {
    let breaks = character.is_control() || matches!(character, '\u{2028}' | '\u{2029}');
    if breaks { '?' } else { character }
}

/// A record being filled in.
#[derive(Default)]
pub(super) struct Line {
    characters: Vec<char>,
    scratch: String,
    overflow: Option<Column>,
}

impl Line {
    /// Sets a field of free text, which is cut to fit as IRRDBU00 cuts it.
    pub(super) fn text(&mut self, column: Column, text: &str) {
        let length = text.chars().take(column.width()).count();
        if length > 0 && self.characters.len() < column.start - 1 + length {
            self.characters.resize(column.start - 1 + length, ' ');
        }
        let places = self.characters.iter_mut().skip(column.start - 1);
        for (place, character) in places.zip(text.chars().take(length)) {
            *place = printable(character);
        }
    }

    /// Sets a field that would mean something else if it were cut. If it does not fit, writing
    /// fails.
    pub(super) fn put(&mut self, column: Column, value: impl Display) {
        let mut text = std::mem::take(&mut self.scratch);
        text.clear();
        if write!(text, "{value}").is_err() || text.chars().count() > column.width() {
            self.overflow = Some(column);
        }
        self.text(column, &text);
        self.scratch = text;
    }

    pub(super) fn optional(&mut self, column: Column, value: Option<impl Display>) {
        if let Some(value) = value {
            self.put(column, value);
        }
    }

    pub(super) fn number(&mut self, column: Column, value: impl Into<u64>) {
        self.put(column, format_args!("{:01$}", value.into(), column.width()));
    }

    pub(super) fn either(&mut self, column: Column, [on, off]: [&str; 2], value: bool) {
        self.text(column, if value { on } else { off });
    }

    pub(super) fn flag(&mut self, column: Column, value: bool) {
        self.either(column, YES_NO, value);
    }

    pub(super) fn time(&mut self, column: Column, time: Time) {
        self.put(column, time.strftime("%H:%M:%S"));
    }
}
