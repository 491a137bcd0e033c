//! The report for a terminal.

use saf_client::v1::ParityGroup;

use super::findings::{Example, Findings, class_of};
use crate::words::count;

pub(super) fn report(findings: &Findings) -> Vec<String> {
    let mut lines = Vec::new();
    for (title, records, groups) in findings.kinds() {
        lines.extend([format!("{title}: {}", count(records, "record")), String::new()]);
        groups.iter().for_each(|it| lines.extend(group(findings, it)));
    }
    if !findings.input.skipped.is_empty() {
        lines.push(format!("Not compared: {}", count(findings.skipped(), "record")));
        lines.extend(findings.input.skipped.iter().map(|(reason, it)| {
            format!("{:>10}  {reason} (first at {})", it.count, findings.place(it.file, it.line))
        }));
        lines.push(String::new());
    }
    if let Some(period) = findings.period() {
        lines.extend(coverage(findings));
        lines.push(period);
        lines.extend(findings.tallies().map(|(title, it)| {
            let records = count(it.agree + it.differ, "record");
            format!("{title} {records}: {} agree, {} differ", it.agree, it.differ)
        }));
    }
    lines.push(totals(findings));
    lines
}

pub(super) fn totals(findings: &Findings) -> String {
    let (agree, differ, skipped) = (findings.agree(), findings.differ(), findings.skipped());
    let revision = findings.summary.revision;
    format!("{agree} agree, {differ} differ, {skipped} skipped; revision {revision}")
}

fn group(findings: &Findings, group: &ParityGroup) -> Vec<String> {
    let (records, class) = (count(group.count, "record"), class_of(group));
    let mut lines = vec![format!("  {records} in {class}: {}", group.cause_title)];
    let mut add = |label: &str, text: &str| lines.push(format!("    {label:<8} {text}"));
    if let Some(Example { question, racf, safd }) = findings.example(group) {
        add("Example", &question);
        add("RACF", &racf);
        add("safd", &safd);
    }
    (1..)
        .zip(&group.explanation)
        .for_each(|(at, step): (u32, _)| add("", &format!("{at}. {step}")));
    add("Fix", &group.fix);
    group.commands.iter().for_each(|command| add("", command));
    lines.push(String::new());
    lines
}

/// A line for each class that was asked about, and one for all the others.
fn coverage(findings: &Findings) -> Vec<String> {
    let (asked, others): (Vec<_>, Vec<_>) =
        findings.summary.classes.iter().partition(|class| class.records > 0);
    let mut lines = vec![findings.coverage()];
    lines.extend(asked.into_iter().map(|it| {
        let (profiles, records) = (count(it.profiles, "profile"), count(it.records, "record"));
        format!("  {:<8}  {} of {profiles}, {records}", it.class_name, it.profiles_used)
    }));
    let others: Vec<_> = others.into_iter().map(|class| class.class_name.as_str()).collect();
    if !others.is_empty() {
        lines.push(format!("  No record in {}", others.join(", ")));
    }
    lines.push(String::new());
    lines
}
