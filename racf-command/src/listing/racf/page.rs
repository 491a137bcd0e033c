//! Lines, and the forms of values that several listings share.

use std::fmt::Display;

use jiff::civil::{Date, DateTime};
use racf_core::Window;

/// The text of one listing.
#[derive(Default)]
pub(super) struct Page(String);

impl Page {
    pub(super) fn finish(self) -> String {
        self.0
    }

    pub(super) fn line(&mut self, line: impl AsRef<str>) {
        self.0.extend([line.as_ref().trim_end(), "\n"]);
    }

    pub(super) fn lines(&mut self, lines: impl IntoIterator<Item = impl AsRef<str>>) {
        lines.into_iter().for_each(|line| self.line(line));
    }

    /// The lines, or `when_empty` if there are none.
    pub(super) fn lines_or(&mut self, lines: impl IntoIterator<Item = String>, when_empty: &str) {
        let before = self.0.len();
        self.lines(lines);
        if self.0.len() == before {
            self.line(when_empty);
        }
    }

    /// RACF's separator line, which holds one blank.
    pub(super) fn separator(&mut self) {
        self.0.push_str(" \n");
    }

    /// A separator, and then these lines.
    pub(super) fn block<const N: usize>(&mut self, lines: [&str; N]) {
        self.separator();
        self.lines(lines);
    }

    /// A separator, and a heading with a rule of the same length.
    pub(super) fn heading(&mut self, heading: &str) {
        self.block([heading, &"-".repeat(heading.len())]);
    }

    /// A heading with one value below it.
    pub(super) fn section(&mut self, heading: &str, value: impl AsRef<str>) {
        self.heading(heading);
        self.line(value);
    }
}

pub(super) fn or(value: Option<impl Display>, when_absent: &str) -> String {
    value.map_or_else(|| when_absent.into(), |value| value.to_string())
}

/// The words with blanks between them, or `when_empty`.
pub(super) fn joined(words: impl IntoIterator<Item = impl Display>, when_empty: &str) -> String {
    let words: Vec<_> = words.into_iter().map(|word| word.to_string()).collect();
    if words.is_empty() { when_empty.into() } else { words.join(" ") }
}

pub(super) fn yes_or_no(flag: bool) -> &'static str {
    if flag { "YES" } else { "NO" }
}

/// `26.034`.
pub(super) fn julian(date: Date) -> String {
    date.strftime("%y.%j").to_string()
}

/// `26.051/08:15:02`, or `UNKNOWN`.
pub(super) fn moment(at: Option<DateTime>) -> String {
    or(at.map(|at| at.strftime("%y.%j/%H:%M:%S")), "UNKNOWN")
}

/// `MARCH 2, 2027`, or `NONE`.
pub(super) fn spelled_date(date: Option<Date>) -> String {
    or(date.map(|date| date.strftime("%B %-d, %Y")), "NONE").to_ascii_uppercase()
}

/// The days of a window in 32 columns, and then its hours.
pub(super) fn window(window: &Window) -> String {
    let days = crate::listing::words::days(window).into_iter().map(|day| match day {
        "ANYDAY" | "WEEKDAYS" => day.into(),
        _ => format!("{day:.3}."),
    });
    let hours = window
        .hours
        .map(|(start, end)| format!("{} - {}", start.strftime("%H:%M"), end.strftime("%H:%M")));
    format!("{:32}{}", joined(days, "NONE"), or(hours, "ANYTIME"))
}
