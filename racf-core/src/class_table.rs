//! The class descriptor table: the supplied classes, and the dynamic ones that class CDT adds.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use crate::{Access, Characters, ClassDescriptor, ClassName, LabelTest};

/// Every defined class.
pub(crate) type ClassTable = BTreeMap<ClassName, ClassDescriptor>;

/// The classes of `classes.txt`. A test holds that each of its rows is read.
pub(crate) static SUPPLIED: LazyLock<ClassTable> =
    LazyLock::new(|| rows().filter_map(read_row).flatten().collect());

fn rows() -> impl Iterator<Item = &'static str> {
    include_str!("classes.txt").lines().filter(|row| !row.is_empty() && !row.starts_with('#'))
}

/// The member class of a row, and its grouping class if it has one.
fn read_row(row: &str) -> Option<Vec<(ClassName, ClassDescriptor)>> {
    fn optional<T: std::str::FromStr>(word: &str) -> Option<Option<T>> {
        if word == "-" { Some(None) } else { word.parse().ok().map(Some) }
    }
    let mut words = row.split_whitespace();
    let name = words.next()?.parse().ok()?;
    let mut class = ClassDescriptor {
        grouping_class: optional(words.next()?)?,
        posit: optional(words.next()?)?,
        max_length: words.next()?.parse().ok()?,
        default_rc: words.next()?.parse().ok()?,
        raclist: words.next()?.parse().ok()?,
        default_uacc: Some(Access::None),
        first: Characters::all(),
        other: Characters::all(),
        ..ClassDescriptor::default()
    };
    for note in words {
        match note {
            "ASIS" => class.case_asis = true,
            "OPERATIONS" => class.operations = true,
            "CONNECTUACC" => class.default_uacc = None,
            "NOGENERIC" => class.generic_allowed = false,
            "NOPROFILES" => class.profiles_allowed = false,
            "LABELLED" => class.label_required = true,
            "REVERSE" => class.label_test = LabelTest::Reverse,
            _ => return None,
        }
    }
    let grouping = class.grouping_class.map(|grouping| {
        let member_class = Some(name);
        let descriptor = ClassDescriptor {
            grouping_class: None,
            member_class,
            generic_allowed: false,
            ..class.clone()
        };
        (grouping, descriptor)
    });
    Some(grouping.into_iter().chain([(name, class)]).collect())
}

/// Whether a CDT profile may redefine `class`. The classes that hold RACF's own data may not be.
pub fn is_redefinable(class: ClassName) -> bool {
    use ClassName as C;
    ![C::CDT, C::DATASET, C::GLOBAL, C::GROUP, C::RACFVARS, C::SAFD, C::USER].contains(&class)
}

/// The grouping class of one of RACF's own member classes. RACF keeps the members of such a pair
/// for its own use, so the table does not link the two as it does TCICSTRN and GCICSTRN.
pub(crate) fn partner_of(class: ClassName) -> Option<ClassName> {
    Some(match class.as_str() {
        "GMBR" => ClassName::GLOBAL,
        "NODMBR" => ClassName::NODES,
        "PMBR" => ClassName::PROGRAM,
        "RACHCMBR" => ClassName::literal("RACFHC"),
        "RVARSMBR" => ClassName::RACFVARS,
        "SCDMBR" => ClassName::SECDATA,
        "SECLMBR" => ClassName::SECLABEL,
        "VMBR" => ClassName::literal("VMEVENT"),
        "VXMBR" => ClassName::literal("VMXEVENT"),
        _ => return None,
    })
}

/// Whether SETROPTS and CLAUTH treat two classes as one.
pub(crate) fn share_options(table: &ClassTable, one: ClassName, other: ClassName) -> bool {
    let related = |(a, b): (&ClassDescriptor, &ClassDescriptor)| {
        (a.posit.is_some() && a.posit == b.posit)
            || (a.member_class == Some(other) && b.grouping_class == Some(one))
            || (a.grouping_class == Some(other) && b.member_class == Some(one))
    };
    one == other || table.get(&one).zip(table.get(&other)).is_some_and(related)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_supplied_row_is_read_and_names_its_classes_once() {
        let count = |row| read_row(row).unwrap_or_else(|| panic!("unreadable: {row}")).len();
        assert_eq!(rows().map(count).sum::<usize>(), SUPPLIED.len());
    }

    #[test]
    fn a_row_gives_each_column_and_note_to_both_classes() {
        let row = "M G 7 30 8 REQUIRED ASIS OPERATIONS CONNECTUACC NOPROFILES LABELLED REVERSE";
        let [m, g] = ["M", "G"].map(ClassName::literal);
        let shared = ClassDescriptor {
            posit: Some(7),
            max_length: 30,
            default_rc: crate::DefaultRc::Deny,
            raclist: crate::RaclistRule::Required,
            case_asis: true,
            operations: true,
            default_uacc: None,
            profiles_allowed: false,
            label_required: true,
            label_test: LabelTest::Reverse,
            first: Characters::all(),
            other: Characters::all(),
            ..ClassDescriptor::default()
        };
        let member = ClassDescriptor { grouping_class: Some(g), ..shared.clone() };
        let grouping = ClassDescriptor { member_class: Some(m), generic_allowed: false, ..shared };
        assert_eq!(read_row(row).unwrap(), [(g, grouping), (m, member)]);
    }

    #[test]
    fn without_a_posit_only_a_pair_that_name_each_other_share_options() {
        let rows = ["M G - 8 4 ALLOWED", "N H - 8 4 ALLOWED"];
        let mut table: ClassTable = rows.into_iter().filter_map(read_row).flatten().collect();
        let [m, g, n, h] = ["M", "G", "N", "H"].map(ClassName::literal);
        table.get_mut(&n).unwrap().grouping_class = Some(g);
        table.get_mut(&h).unwrap().member_class = Some(m);
        for (one, other, shared) in [(m, g, true), (n, g, false), (m, h, false), (m, n, false)] {
            assert_eq!(share_options(&table, one, other), shared, "{one} {other}");
            assert_eq!(share_options(&table, other, one), shared, "{other} {one}");
        }
    }

    #[test]
    fn the_class_that_guards_safd_cannot_be_redefined() {
        assert!(!is_redefinable(ClassName::SAFD));
        assert!(is_redefinable(ClassName::literal("FACILITY")));
    }

    #[test]
    fn cics_classes_share_their_options() {
        let shared = |a, b| share_options(&SUPPLIED, ClassName::literal(a), ClassName::literal(b));
        assert!(shared("TCICSTRN", "HCICSFCT"));
        assert!(!shared("TCICSTRN", "FACILITY"));
        assert!(!shared("DATASET", "USER"), "two unknown POSITs are not the same one");
    }
}
