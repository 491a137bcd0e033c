//! Builds the text and the fields of a listing together, so that the two cannot differ.

use super::{Layout, Listing, Value};

/// A value with its name in the structured form and its label in the text.
pub(super) struct Field {
    name: String,
    label: String,
    value: Value,
    /// What the text says in place of an absent value or an empty list.
    blank: String,
}

pub(super) fn field(name: &str, label: &str, value: impl Into<Value>) -> Field {
    Field { name: name.into(), label: label.into(), value: value.into(), blank: "NONE".into() }
}

impl Field {
    /// Gives it other words than `NONE` for having no value.
    pub(super) fn or(self, blank: &str) -> Self {
        Self { blank: blank.into(), ..self }
    }

    fn shown(&self) -> String {
        let shown = show(&self.value);
        if shown.is_empty() { self.blank.clone() } else { shown }
    }
}

/// A value as RACF prints it: dates are Julian, `yy.ddd`.
fn show(value: &Value) -> String {
    match value {
        Value::Absent => String::new(),
        Value::Flag(flag) => if *flag { "YES" } else { "NO" }.into(),
        Value::Number(number) => number.to_string(),
        Value::Text(text) => text.clone(),
        Value::Date(date) => format!("{:02}.{:03}", date.year() % 100, date.day_of_year()),
        Value::Moment(at) => format!("{}/{:.0}", show(&at.date().into()), at.time()),
        Value::List(items) => items.iter().map(show).collect::<Vec<_>>().join(" "),
        Value::Fields(fields) => show(&Value::list(fields.0.iter().map(|(_, each)| each.clone()))),
    }
}

/// A listing in the making.
#[derive(Default)]
pub(super) struct Sheet(Listing);

impl Sheet {
    pub(super) fn finish(self) -> Listing {
        self.0
    }

    /// The listing in `layout`. `racf_text` makes the text for RACF's.
    pub(super) fn finish_in(self, layout: Layout, racf_text: impl FnOnce() -> String) -> Listing {
        match layout {
            Layout::Safd => self.0,
            Layout::Racf => Listing { text: racf_text(), ..self.0 },
        }
    }

    /// Adds a line to the text alone.
    pub(super) fn text(&mut self, line: &str) {
        self.0.text.extend([&super::words::printable(line.trim_end()), "\n"]);
    }

    /// Adds fields to the structured form alone.
    pub(super) fn record(&mut self, fields: impl IntoIterator<Item = Field>) {
        self.0.fields.0.extend(fields.into_iter().map(|field| (field.name, field.value)));
    }

    /// One line of labels, each followed by its value.
    pub(super) fn line(&mut self, fields: impl IntoIterator<Item = Field>) {
        let fields: Vec<_> = fields.into_iter().collect();
        let parts: Vec<_> = fields.iter().map(|f| format!("{}{}", f.label, f.shown())).collect();
        self.text(&parts.join("  "));
        self.record(fields);
    }

    /// A line for each field.
    pub(super) fn lines(&mut self, fields: impl IntoIterator<Item = Field>) {
        fields.into_iter().for_each(|field| self.line([field]));
    }

    /// The same for long lists of names, which go on below their first item.
    pub(super) fn wrapped(&mut self, fields: impl IntoIterator<Item = Field>) {
        for field in fields {
            let mut line = field.label.clone();
            for word in field.shown().split(' ') {
                if line.len() + word.len() > PAGE_WIDTH {
                    self.text(&std::mem::replace(&mut line, " ".repeat(field.label.len())));
                }
                line.extend([word, " "]);
            }
            self.text(&line);
            self.record([field]);
        }
    }

    /// A heading, underlined.
    pub(super) fn heading(&mut self, heading: &str) {
        self.gap();
        self.text(heading);
        self.text(&"-".repeat(heading.chars().count()));
    }

    /// A label as a heading, with the value below it: a line for each item of a list.
    pub(super) fn section(&mut self, field: Field) {
        self.heading(&field.label);
        match &field.value {
            Value::List(items) if !items.is_empty() => {
                items.iter().for_each(|item| self.text(&show(item)));
            }
            _ => self.text(&field.shown()),
        }
        self.record([field]);
    }

    /// Labels side by side, with their values below them.
    pub(super) fn columns(&mut self, fields: impl IntoIterator<Item = Field>) {
        let fields: Vec<_> = fields.into_iter().collect();
        self.grid(&[&fields]);
        self.record(fields);
    }

    /// The same with any number of rows, which become a list called `name`.
    pub(super) fn table<const N: usize>(
        &mut self,
        name: &str,
        rows: impl IntoIterator<Item = [Field; N]>,
        when_empty: &str,
    ) {
        let rows: Vec<_> = rows.into_iter().collect();
        self.grid(&rows.iter().map(|row| row.as_slice()).collect::<Vec<_>>());
        if rows.is_empty() {
            self.text(when_empty);
        }
        self.each(name, rows, Self::record);
    }

    /// A part called `name`, with whatever `fill` adds.
    pub(super) fn part(&mut self, name: &str, fill: impl FnOnce(&mut Self)) {
        let part = self.apart(fill);
        self.record([field(name, "", part)]);
    }

    /// A list called `name`, with a part for each item. Returns how many there were.
    pub(super) fn each<T>(
        &mut self,
        name: &str,
        items: impl IntoIterator<Item = T>,
        fill: impl Fn(&mut Self, T),
    ) -> usize {
        let parts = items.into_iter().map(|item| self.apart(|sheet| fill(sheet, item)));
        let parts: Vec<_> = parts.collect();
        let count = parts.len();
        self.record([field(name, "", Value::List(parts))]);
        count
    }

    /// A blank line, unless the text starts here.
    pub(super) fn gap(&mut self) {
        if !self.0.text.is_empty() {
            self.text("");
        }
    }

    fn apart(&mut self, fill: impl FnOnce(&mut Self)) -> Value {
        let outer = std::mem::take(&mut self.0.fields);
        fill(self);
        Value::Fields(std::mem::replace(&mut self.0.fields, outer))
    }

    fn grid(&mut self, rows: &[&[Field]]) {
        self.gap();
        let Some(first) = rows.first() else { return };
        let labels: Vec<_> = first.iter().map(|field| field.label.clone()).collect();
        let rule = labels.iter().map(|label| "-".repeat(label.len())).collect();
        let mut widths = vec![0; labels.len()];
        let values = rows.iter().map(|row| row.iter().map(Field::shown).collect());
        let lines: Vec<Vec<String>> = [labels, rule].into_iter().chain(values).collect();
        for line in &lines {
            for (width, cell) in widths.iter_mut().zip(line) {
                *width = cell.chars().count().clamp(*width, WIDEST_COLUMN);
            }
        }
        for line in &lines {
            let cells = line.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}   "));
            self.text(&cells.collect::<String>());
        }
    }
}

/// One long value does not widen every row beyond this.
const WIDEST_COLUMN: usize = 44;
const PAGE_WIDTH: usize = 79;
