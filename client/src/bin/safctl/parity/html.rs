//! The auditor's report of a comparison: one HTML file with no script, which loads nothing.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use jiff::Timestamp;
use saf_client::v1::ParityGroup;

use super::findings::{Example, Findings, class_of, percent};
use crate::markup::{Escaped, page_start};
use crate::words::count;

/// Where a chart's bars start, how long they can be, and how far apart they are.
const BAR_LEFT: u64 = 340;
const BAR_LENGTH: u64 = 420;
const BAR_STEP: usize = 24;

pub(super) struct Page<'a> {
    pub(super) server: String,
    pub(super) time: Timestamp,
    pub(super) findings: &'a Findings,
}

/// One bar of a chart: parts that lie end to end, each with its style, on a scale up to `whole`.
struct Bar {
    label: String,
    parts: Vec<(&'static str, u64)>,
    whole: u64,
    note: String,
}

impl Display for Page<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let revision = self.findings.summary.revision;
        page_start(f, "Parity with RACF", &self.server, revision, self.time)?;
        self.totals(f)?;
        writeln!(f, "<h2>Differences</h2>")?;
        self.differences(f)?;
        writeln!(f, "<h2>Coverage of the policy</h2>")?;
        self.coverage(f)?;
        writeln!(f, "<h2>Records that were not compared</h2>")?;
        self.skipped(f)?;
        writeln!(f, "</html>")
    }
}

impl Page<'_> {
    fn totals(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let findings = self.findings;
        writeln!(
            f,
            r#"<p>Each access that RACF logged in <code>{}</code> was decided again. A record agrees
if the decision and the deciding profile are the same. {}</p>
<ul class="totals"><li class="low"><b>{}</b> agree<li class="high"><b>{}</b> differ<li class="medium"><b>{}</b> skipped</ul>"#,
            Escaped(&findings.files.join(", ")),
            Escaped(&findings.period().map(|period| period + ".").unwrap_or_default()),
            findings.agree(),
            findings.differ(),
            findings.skipped(),
        )?;
        for warning in findings.warnings() {
            writeln!(f, r#"<p class="notice">Warning: {}</p>"#, Escaped(&warning))?;
        }
        let bars = findings.tallies().map(|(title, it)| {
            let whole = it.agree + it.differ;
            let note = format!("{} of {whole} agree ({})", it.agree, percent(it.agree, whole));
            let parts = vec![("good", it.agree), ("bad", it.differ)];
            Bar { label: title.into(), parts, whole, note }
        });
        chart(f, "Agreement", &bars)
    }

    fn differences(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut causes = BTreeMap::<&str, u64>::new();
        for group in &self.findings.summary.groups {
            *causes.entry(&group.cause_title).or_default() += group.count;
        }
        let mut causes: Vec<_> = causes.into_iter().collect();
        causes.sort_by_key(|&(_, records)| Reverse(records));
        let Some(&(_, whole)) = causes.first() else {
            return writeln!(f, "<p>There are none.</p>");
        };
        let bar = |(cause, records): (&str, u64)| {
            let (parts, note) = (vec![("bad", records)], count(records, "record"));
            Bar { label: cause.into(), parts, whole, note }
        };
        chart(f, "Differences by likely cause", &causes.into_iter().map(bar).collect::<Vec<_>>())?;
        for (title, records, groups) in self.findings.kinds() {
            writeln!(f, "<h3>{}: {}</h3>", Escaped(title), count(records, "record"))?;
            groups.iter().try_for_each(|group| self.group(f, group))?;
        }
        Ok(())
    }

    fn group(&self, f: &mut Formatter<'_>, group: &ParityGroup) -> fmt::Result {
        writeln!(
            f,
            "<details open><summary>{} in {}: <b>{}</b></summary><table>",
            count(group.count, "record"),
            Escaped(&class_of(group)),
            Escaped(&group.cause_title),
        )?;
        if let Some(Example { question, racf, safd }) = self.findings.example(group) {
            for (label, text) in [("Example", question), ("RACF", racf), ("safd", safd)] {
                writeln!(f, "<tr><th>{label}<td><code>{}</code>", Escaped(&text))?;
            }
        }
        write!(f, "<tr><th>Why<td>")?;
        group.explanation.iter().try_for_each(|step| write!(f, "<div>{}</div>", Escaped(step)))?;
        write!(f, "\n<tr><th>Fix<td>{}", Escaped(&group.fix))?;
        for command in &group.commands {
            write!(f, "<div><code>{}</code></div>", Escaped(command))?;
        }
        writeln!(f, "\n</table></details>")
    }

    fn coverage(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let coverage = self.findings.coverage();
        writeln!(f, "<p>{coverage}. The comparison says nothing about the others.</p>")?;
        let bars = self.findings.summary.classes.iter().map(|it| {
            let (used, whole) = (it.profiles_used, it.profiles);
            Bar {
                label: it.class_name.clone(),
                parts: vec![("good", used), ("rest", whole.saturating_sub(used))],
                whole,
                note: format!("{used} of {whole}; {}", count(it.records, "record")),
            }
        });
        chart(f, "Profiles that decided a record, by class", &bars.collect::<Vec<_>>())
    }

    fn skipped(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.findings.input.skipped.is_empty() {
            return writeln!(f, "<p>There are none.</p>");
        }
        writeln!(f, "<p>None of these counts as agreement.</p>")?;
        writeln!(f, "<table><tr><th>Records<th>Why<th>The first")?;
        for (reason, it) in &self.findings.input.skipped {
            let (reason, place) = (reason.to_string(), self.findings.place(it.file, it.line));
            let (records, reason, place) = (it.count, Escaped(&reason), Escaped(&place));
            writeln!(f, "<tr><td>{records}<td>{reason}<td><code>{place}</code>")?;
        }
        writeln!(f, "</table>")
    }
}

fn chart(f: &mut Formatter<'_>, title: &str, bars: &[Bar]) -> fmt::Result {
    writeln!(
        f,
        r#"<p class="aside">{title}</p>
<svg class="bars" viewBox="0 0 1020 {}" role="img" aria-label="{title}">"#,
        bars.len() * BAR_STEP
    )?;
    for (index, Bar { label, parts, whole, note }) in bars.iter().enumerate() {
        let (top, baseline, mut left) = (index * BAR_STEP + 3, index * BAR_STEP + 16, BAR_LEFT);
        let label = Escaped(label);
        write!(f, r#"<text class="label" x="{}" y="{baseline}">{label}</text>"#, BAR_LEFT - 10)?;
        for &(style, part) in parts.iter().filter(|(_, part)| *part > 0) {
            // One difference among millions must still be visible.
            let width = (part.saturating_mul(BAR_LENGTH) / (*whole).max(1)).max(2);
            write!(
                f,
                r#"<rect class="{style}" x="{left}" y="{top}" width="{width}" height="18"/>"#
            )?;
            left += width;
        }
        writeln!(f, r#"<text x="{}" y="{baseline}">{}</text>"#, left + 8, Escaped(note))?;
    }
    writeln!(f, "</svg>")
}
