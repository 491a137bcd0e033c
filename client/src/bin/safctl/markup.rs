//! Other people's text in HTML and XML, and the start that every HTML report shares.

use std::fmt::{self, Display, Write};

use jiff::Timestamp;

use crate::output::printable;

/// The head and the heading of a page that runs no script and loads nothing.
pub(crate) fn page_start(
    f: &mut fmt::Formatter<'_>,
    title: &'static str,
    server: &str,
    revision: u64,
    time: Timestamp,
) -> fmt::Result {
    writeln!(
        f,
        r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>{}</style>
<h1>{title}</h1>
<p class="aside">{}, revision {revision}, {}</p>"#,
        include_str!("report.css"),
        Escaped(server),
        time.strftime("%Y-%m-%d %H:%M UTC"),
    )
}

/// Text that stays text, in an element or in a quoted attribute.
pub(crate) struct Escaped<'a>(pub(crate) &'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        printable(self.0).chars().try_for_each(|c| match c {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\'' => f.write_str("&#39;"),
            // XML allows these two in no form.
            '\u{fffe}' | '\u{ffff}' => f.write_char(char::REPLACEMENT_CHARACTER),
            _ => f.write_char(c),
        })
    }
}
