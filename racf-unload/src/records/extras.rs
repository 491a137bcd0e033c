//! Columns, segments and records that decide nothing, kept so that they come back.

use std::io;

use racf_core::Extras;

use crate::layout::{Column, Field, Form, Layout};
use crate::layouts;
use crate::line::{Line, Output};
use crate::row::{Detail, Row};
use crate::subject::Subject;

/// Keeps the columns of `row` that the model lacks. `entry` tells apart the records of a type that
/// a subject has several of.
pub(super) fn read(row: &Row<'_>, layout: &Layout, entry: &str, extras: &mut Extras) {
    read_columns(row, layout, entry, extras);
    let Some(name) = layout.segment else { return };
    if layout.modelled.is_empty() {
        // A segment exists even with no field set.
        extras.segments.entry(name.into()).or_default();
    }
    for field in layout.fields {
        let Some(value) = field_value(row, field, layout) else { continue };
        let segment = extras.segments.entry(name.into()).or_default();
        let values = segment.entry(field.keyword.into()).or_default();
        if values.is_empty() || field.form == Form::Each {
            values.push(value.into());
        }
    }
}

fn read_columns(row: &Row<'_>, layout: &Layout, entry: &str, extras: &mut Extras) {
    for &(column, usual) in layout.kept.iter().chain(&[(layout.tail, "")]) {
        keep(row, column, entry, usual, extras);
    }
}

fn field_value<'a>(row: &Row<'a>, field: &Field, layout: &Layout) -> Option<&'a str> {
    let word = row.word(field.column);
    match field.form {
        _ if word.is_empty() => None,
        Form::Text | Form::Keyword => Some(row.text(field.column)),
        Form::Flag => (word == "YES").then_some(word),
        Form::Choice(on, off) => Some(if word == "YES" { on } else { off }),
        Form::Number | Form::Each => match word.trim_start_matches('0') {
            // Outside a segment record, zero is how an unload says that nothing was set.
            "" => layout.modelled.is_empty().then_some("0"),
            digits => Some(digits),
        },
    }
}

/// Writes back what [`read`] kept.
pub(super) fn write(line: &mut Line, layout: &Layout, entry: &str, extras: &Extras) {
    write_columns(line, layout, entry, extras);
    for field in layout.fields {
        let value = layout.segment.and_then(|segment| extras.field(segment, field.keyword));
        write_field(line, field, value);
    }
}

fn write_columns(line: &mut Line, layout: &Layout, entry: &str, extras: &Extras) {
    for &(column, usual) in layout.kept.iter().chain(&[(layout.tail, "")]) {
        line.text(column, kept(column, entry, extras).unwrap_or(usual));
    }
}

fn write_field(line: &mut Line, field: &Field, value: Option<&str>) {
    let number = value.and_then(|value| value.parse::<u64>().ok());
    match (field.form, value, number) {
        (Form::Flag, ..) => line.flag(field.column, value == Some("YES")),
        (Form::Choice(on, _), Some(value), _) => line.flag(field.column, value == on),
        (Form::Number | Form::Each, _, Some(number)) => line.number(field.column, number),
        _ => line.text(field.column, value.unwrap_or_default()),
    }
}

/// Keeps one column, unless it is blank or has its `usual` value.
pub(super) fn keep(row: &Row<'_>, column: Column, entry: &str, usual: &str, extras: &mut Extras) {
    let value = row.text(column);
    if !value.is_empty() && value != usual {
        extras.columns.entry(key(column, entry)).or_insert_with(|| value.into());
    }
}

pub(super) fn kept<'a>(column: Column, entry: &str, extras: &'a Extras) -> Option<&'a str> {
    if extras.columns.is_empty() {
        return None;
    }
    extras.columns.get(&key(column, entry)).map(String::as_str)
}

fn key(column: Column, entry: &str) -> String {
    if entry.is_empty() { column.name.into() } else { format!("{}({entry})", column.name) }
}

/// Keeps a record that has no part in the model: a segment, or one that is not interpreted at all.
pub(super) fn read_record(detail: &Detail, extras: &mut Extras) {
    let row = &detail.row();
    match detail.layout {
        Some(layout @ Layout { segment: Some(name), fields: [key, value], .. })
            if key.form == Form::Keyword =>
        {
            let keyword = row.word(key.column);
            read_columns(row, layout, keyword, extras);
            let segment = extras.segments.entry((*name).into()).or_default();
            segment.entry(keyword.into()).or_insert_with(|| vec![row.text(value.column).into()]);
        }
        Some(layout) => read(row, layout, "", extras),
        None => extras.records.push(detail.text.as_ref().into()),
    }
}

/// Writes a base record, with what [`read_record`] kept and the segments that commands have set, in
/// IRRDBU00's order.
pub(super) fn write_with_base(
    out: &mut Output<'_>,
    layout: &Layout,
    subject: &Subject,
    extras: &Extras,
    fill: impl FnOnce(&mut Line),
) -> io::Result<()> {
    let (lists, segments): (Vec<_>, Vec<_>) =
        extras.records.iter().partition(|record| layouts::is_list(record));
    lists.into_iter().try_for_each(|record| out.whole(record))?;
    out.record(layout, subject, |line| {
        fill(line);
        write(line, layout, "", extras);
    })?;
    write_segments(out, subject, extras)?;
    segments.into_iter().try_for_each(|record| out.whole(record))
}

fn write_segments(out: &mut Output<'_>, subject: &Subject, extras: &Extras) -> io::Result<()> {
    let applies = |layout: &&&Layout| {
        layout.modelled.is_empty() && layout.code.get(..2) == subject.base_code().get(..2)
    };
    for layout in layouts::ALL.iter().filter(applies) {
        let Some(segment) = layout.segment.and_then(|name| extras.segments.get(name)) else {
            continue;
        };
        match layout.fields {
            [field @ Field { form: Form::Each, .. }] => {
                for value in segment.get(field.keyword).into_iter().flatten() {
                    out.record(layout, subject, |line| write_field(line, field, Some(value)))?;
                }
            }
            [key, value] if key.form == Form::Keyword => {
                for (keyword, values) in segment {
                    out.record(layout, subject, |line| {
                        line.text(key.column, keyword);
                        line.text(value.column, &values.join(" "));
                        write_columns(line, layout, keyword, extras);
                    })?;
                }
            }
            _ => out.record(layout, subject, |line| write(line, layout, "", extras))?,
        }
    }
    Ok(())
}
