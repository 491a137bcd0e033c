//! The types and the macro that define the table of record layouts.

/// A field's place in a record. Columns count characters from 1 and include both ends.
#[derive(Clone, Copy, Debug)]
pub(super) struct Column {
    /// IBM's name, such as `USBD_NAME`.
    pub(super) name: &'static str,
    pub(super) start: usize,
    pub(super) end: usize,
}

impl Column {
    pub(super) fn width(self) -> usize {
        self.end + 1 - self.start
    }
}

/// One record type. The columns that name its [`Subject`](super::subject::Subject) are not listed.
#[derive(Debug)]
pub(super) struct Layout {
    pub(super) code: &'static str,
    /// The columns that have a place in the model.
    pub(super) modelled: &'static [Column],
    /// The columns that no command sets, each with the usual value, which is not stored.
    pub(super) kept: &'static [(Column, &'static str)],
    /// The command keyword of the segment that `fields` belong to.
    pub(super) segment: Option<&'static str>,
    /// The columns that commands set and no decision reads.
    pub(super) fields: &'static [Field],
    /// Whatever a later release has added after the last known column.
    pub(super) tail: Column,
}

impl Layout {
    pub(super) fn columns(&self) -> impl Iterator<Item = Column> {
        let kept = self.kept.iter().map(|&(column, _)| column);
        self.modelled.iter().copied().chain(kept).chain(self.fields.iter().map(|f| f.column))
    }
}

/// A column that is stored as a segment's field.
#[derive(Debug)]
pub(super) struct Field {
    pub(super) column: Column,
    pub(super) keyword: &'static str,
    pub(super) form: Form,
}

/// How a field's value is spelled in an unload.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Form {
    Text,
    /// Padded with zeros.
    Number,
    /// `YES` or `NO`.
    Flag,
    /// A number of which each value has a record of its own.
    Each,
    /// The name of a custom field, whose value is in the next column.
    Keyword,
    /// `YES` or `NO`, for a keyword that takes the first word or the second.
    Choice(&'static str, &'static str),
}

/// The longest record that z/OS can write.
const LONGEST_RECORD: usize = 32_756;

/// The place after the last of `ends`.
pub(super) const fn tail(name: &'static str, mut ends: &[usize]) -> Column {
    let mut last = 0;
    while let [end, rest @ ..] = ends {
        if *end > last {
            last = *end;
        }
        ends = rest;
    }
    Column { name, start: last + 1, end: LONGEST_RECORD }
}

/// Defines a module for each record type, with its `CODE`, its `LAYOUT` and a constant for each
/// modelled column; and `ALL`, the list of the layouts.
macro_rules! layouts {
    ($($module:ident $code:literal $prefix:literal {
        $($name:ident $start:literal - $end:literal),*
        $(; kept: $($kept:ident $kept_start:literal - $kept_end:literal $usual:literal),+)?
        $(; segment $segment:literal:
            $($field:ident $from:literal - $to:literal $keyword:literal $form:expr),+)?
    })*) => {
        pub(super) const ALL: &[&Layout] = &[$(&$module::LAYOUT),*];

        $(pub(super) mod $module {
            use super::*;

            pub(crate) const CODE: &str = $code;
            $(pub(crate) const $name: Column =
                layouts!(@column $prefix $name $start $end);)*
            pub(crate) const LAYOUT: Layout = Layout {
                code: CODE,
                modelled: &[$($name),*],
                kept: &[$($((layouts!(@column $prefix $kept $kept_start $kept_end), $usual)),+)?],
                segment: layouts!(@optional $($segment)?),
                fields: &[$($(Field {
                    column: layouts!(@column $prefix $field $from $to),
                    keyword: $keyword,
                    form: $form,
                }),+)?],
                tail: tail(concat!($prefix, "_TAIL"), &[$($end,)* $($($kept_end,)+)? $($($to,)+)?]),
            };
        })*
    };
    (@column $prefix:literal $name:ident $start:literal $end:literal) => {
        Column { name: concat!($prefix, "_", stringify!($name)), start: $start, end: $end }
    };
    (@optional) => { None };
    (@optional $value:literal) => { Some($value) };
}

pub(super) use layouts;
