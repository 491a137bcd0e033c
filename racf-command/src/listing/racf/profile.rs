//! What LISTDSD and RLIST have in common.

use racf_core::{Auditing, Profile, Snapshot};

use super::escape;
use super::page::{Page, or};
use crate::listing::words;

pub(super) const NOT_APPLICABLE: &str = "NOT APPLICABLE FOR GENERIC PROFILE";
pub(super) const NO_CONDITIONAL_ENTRIES: &str = "NO ENTRIES IN CONDITIONAL ACCESS LIST";

/// `SUCCESS(UPDATE),FAILURES(READ)`.
pub(super) fn auditing(audit: Auditing) -> String {
    let outcomes = words::auditing(audit);
    if outcomes.is_empty() { "NONE".into() } else { outcomes.join(",") }
}

pub(super) fn notify(profile: &Profile) -> String {
    or(profile.details().notify, "NO USER TO BE NOTIFIED")
}

/// DATA or APPLDATA, if there is any.
pub(super) fn free_text(text: &str) -> Option<String> {
    (!text.trim().is_empty()).then(|| escape::whole_line(text))
}

pub(super) fn security_level(snapshot: &Snapshot, profile: &Profile) -> Option<String> {
    let name = words::level_name(snapshot, &profile.details().classification);
    name.map(|name| escape::whole_line(&name))
}

pub(super) fn categories_and_label(page: &mut Page, snapshot: &Snapshot, profile: &Profile) {
    let held = &profile.details().classification;
    page.heading("CATEGORIES");
    let categories = words::category_names(snapshot, held);
    page.lines_or(categories.map(|name| escape::whole_line(&name)), "NO CATEGORIES");
    page.section("SECLABEL", or(held.label, "NO SECLABEL"));
}
