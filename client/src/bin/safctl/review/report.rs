//! The auditor's report: one HTML file with no script, which loads nothing.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display, Formatter};

use jiff::Timestamp;
use saf_client::v1::{Finding, GroupSummary};

use super::lint::{SEVERITIES, severity};
use super::violations::{DAYS, Violations};
use crate::markup::{Escaped, page_start};
use crate::words::count;

/// A longer list of findings, or of subgroups, starts folded.
const UNFOLDED: usize = 25;
const TOP_VIOLATIONS: usize = 10;

pub(super) struct Report<'a> {
    pub(super) server: String,
    pub(super) revision: u64,
    pub(super) time: Timestamp,
    /// The flags that left findings out.
    pub(super) filter: Vec<String>,
    pub(super) findings: &'a [Finding],
    pub(super) groups: &'a [GroupSummary],
    /// Or why the journal could not be read.
    pub(super) violations: Result<Violations, String>,
}

impl Display for Report<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        page_start(f, "Security review", &self.server, self.revision, self.time)?;
        self.totals(f)?;
        writeln!(f, "<h2>Findings</h2>")?;
        self.findings(f)?;
        writeln!(f, "<h2>Violations in the last {DAYS} days</h2>")?;
        match &self.violations {
            Ok(violations) => chart(f, violations).and_then(|()| most_frequent(f, violations))?,
            Err(cause) => {
                writeln!(
                    f,
                    r#"<p class="notice">The journal was not read: {}</p>"#,
                    Escaped(cause)
                )?;
            }
        }
        writeln!(f, "<h2>Group tree</h2>")?;
        tree(f, self.groups)?;
        writeln!(f, "</html>")
    }
}

impl Report<'_> {
    fn totals(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if !self.filter.is_empty() {
            let flags = self.filter.join(" ");
            writeln!(
                f,
                r#"<p class="notice">Only some findings are shown: {}</p>"#,
                Escaped(&flags)
            )?;
        }
        writeln!(f, r#"<ul class="totals">"#)?;
        for &(word, level) in SEVERITIES {
            let number = self.findings.iter().filter(|it| it.severity() == level).count();
            writeln!(f, r#"<li class="{word}"><b>{number}</b> {word}</li>"#)?;
        }
        writeln!(f, "</ul>")
    }

    fn findings(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.findings.is_empty() {
            return writeln!(f, "<p>There are none.</p>");
        }
        for alike in self.findings.chunk_by(|a, b| (a.severity, &a.rule) == (b.severity, &b.rule)) {
            let Some(first) = alike.first() else { continue };
            let (word, rule) = (severity(first.severity()), Escaped(&first.rule));
            writeln!(
                f,
                r#"<details{}><summary><span class="badge {word}">{word}</span> <b>{rule}</b> ({})</summary>
<table class="findings"><tr><th>Where<th>Finding<th>Command that fixes it"#,
                open_if(alike.len() <= UNFOLDED),
                alike.len(),
            )?;
            for finding in alike {
                let Finding { class_name, name, text, fix, caution, .. } = finding;
                let [class, name, text, fix] = [class_name, name, text, fix].map(|it| Escaped(it));
                write!(f, "<tr><td><code>{class} {name}</code><td>{text}<td><code>{fix}</code>")?;
                if !caution.is_empty() {
                    write!(f, r#"<div class="aside">Caution: {}</div>"#, Escaped(caution))?;
                }
                writeln!(f)?;
            }
            writeln!(f, "</table></details>")?;
        }
        Ok(())
    }
}

/// A bar for each day.
fn chart(f: &mut Formatter<'_>, Violations { by_day, .. }: &Violations) -> fmt::Result {
    const STEP: usize = 32;
    const BASE: u64 = 140;
    let (total, most) = (by_day.values().sum(), by_day.values().copied().max().unwrap_or(0));
    let (total, width) = (count(total, "violation"), by_day.len() * STEP + 16);
    writeln!(
        f,
        r#"<p>{total} among the events that this server's journal keeps, by day in UTC.</p>
<svg viewBox="0 0 {width} 165" role="img" aria-label="Violations by day">
<line x1="0" x2="{width}" y1="{BASE}" y2="{BASE}"/>"#
    )?;
    for (index, (day, &number)) in by_day.iter().enumerate() {
        let middle = index * STEP + STEP / 2;
        if number > 0 {
            let height = (number * (BASE - 20)).div_ceil(most);
            let (left, top) = (middle - 12, BASE - height);
            writeln!(
                f,
                r#"<rect x="{left}" y="{top}" width="24" height="{height}"><title>{day}: {number}</title></rect>
<text x="{middle}" y="{}">{}</text>"#,
                top - 5,
                brief(number),
            )?;
        }
        if (by_day.len() - index) % 4 == 1 {
            writeln!(f, r#"<text x="{middle}" y="158">{}</text>"#, day.strftime("%-d %b"))?;
        }
    }
    writeln!(f, "</svg>")
}

/// A number that fits over its bar.
fn brief(number: u64) -> String {
    match number {
        ..10_000 => number.to_string(),
        10_000..10_000_000 => format!("{}k", number / 1000),
        _ => format!("{}M", number / 1_000_000),
    }
}

fn most_frequent(f: &mut Formatter<'_>, Violations { by_subject, .. }: &Violations) -> fmt::Result {
    if by_subject.is_empty() {
        return Ok(());
    }
    let mut all: Vec<_> = by_subject.iter().collect();
    all.sort_by_key(|&(_, number)| Reverse(number));
    writeln!(f, "<table><caption>The most frequent</caption><tr><th>User<th>Refused<th>Times")?;
    for ([user, what], number) in all.into_iter().take(TOP_VIOLATIONS) {
        let [user, what] = [user, what].map(|it| Escaped(it));
        writeln!(f, "<tr><td><code>{user}</code><td><code>{what}</code><td>{number}")?;
    }
    writeln!(f, "</table>")
}

/// Every group once, even if an import left it without its superior, or in a loop. It keeps its own
/// stack, since the tree can be of any depth.
fn tree(f: &mut Formatter<'_>, groups: &[GroupSummary]) -> fmt::Result {
    let mut below = BTreeMap::<&str, Vec<_>>::new();
    groups.iter().for_each(|group| below.entry(&group.superior).or_default().push(group));
    let mut seen = BTreeSet::new();
    let names: BTreeSet<_> = groups.iter().map(|group| &group.name).collect();
    let roots = groups.iter().filter(|group| !names.contains(&group.superior)).chain(groups);
    // `None` closes a list of subgroups.
    let mut stack: Vec<_> = roots.rev().map(Some).collect();
    writeln!(f, r#"<ul class="tree">"#)?;
    while let Some(next) = stack.pop() {
        let Some(group) = next else {
            writeln!(f, "</ul></details></li>")?;
            continue;
        };
        if !seen.insert(&group.name) {
            continue;
        }
        let (name, owner) = (Escaped(&group.name), Escaped(&group.owner));
        let users = count(group.users, "user");
        let label = format_args!(
            r#"<code>{name}</code> <span class="aside">{users}, owner {owner}</span>"#
        );
        match below.get(group.name.as_str()) {
            None => writeln!(f, "<li>{label}</li>")?,
            Some(subgroups) => {
                let open = open_if(subgroups.len() <= UNFOLDED);
                writeln!(f, "<li><details{open}><summary>{label}</summary><ul>")?;
                stack.push(None);
                stack.extend(subgroups.iter().rev().copied().map(Some));
            }
        }
    }
    writeln!(f, "</ul>")
}

fn open_if(unfolded: bool) -> &'static str {
    if unfolded { " open" } else { "" }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn report(findings: &[Finding], groups: &[GroupSummary], text: &str) -> String {
        let by_subject = [([text.into(), text.into()], 1)].into();
        let violations = Ok(Violations { by_subject, ..Default::default() });
        let (server, filter, time) = (text.into(), vec![text.into()], Timestamp::UNIX_EPOCH);
        Report { server, revision: 1, time, filter, findings, groups, violations }.to_string()
    }

    fn group(name: &str, superior: &str) -> GroupSummary {
        GroupSummary { name: name.into(), superior: superior.into(), owner: name.into(), users: 0 }
    }

    #[test]
    fn text_from_the_policy_stays_text() {
        let hostile = "<script>";
        let [rule, class_name, name, text, fix, caution] = [hostile; 6].map(String::from);
        let finding = Finding { rule, class_name, name, text, fix, caution, severity: 3 };
        let html = report(&[finding], &[group(hostile, "")], hostile);
        assert_eq!(
            (html.matches(hostile).count(), html.matches("&lt;script&gt;").count()),
            (0, 12)
        );
    }

    #[test]
    fn the_tree_has_every_group_once_however_it_is_linked() {
        let links = [("A", "SYS1"), ("LOST", "GONE"), ("SYS1", ""), ("X", "Y"), ("Y", "X")];
        let html = report(&[], &links.map(|(name, superior)| group(name, superior)), "");
        let place = |name| {
            html.match_indices(&format!("<code>{name}</code>"))
                .map(|(at, _)| at)
                .collect::<Vec<_>>()
        };
        assert!(links.iter().all(|(name, _)| place(*name).len() == 1), "{html}");
        assert!(place("SYS1") < place("A"));
        assert_eq!(html.matches("<ul").count(), html.matches("</ul>").count());
    }
}
