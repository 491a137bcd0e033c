//! Access list entries: 0404 and 0505, and the conditional 0402 and 0507.

use std::collections::BTreeMap;
use std::io;

use racf_core::{
    Access, AccessList, ClassName, Condition, ConditionKind, ConditionalEntry, Extras, Id, Profile,
};

use super::{Findings, extras, fields};
use crate::error::Result;
use crate::layout::{Column, Layout};
use crate::layouts::{dsacc, dscacc, gracc, grcacc};
use crate::line::{Line, Output};
use crate::row::Row;
use crate::subject::Subject;

struct Columns {
    layout: &'static Layout,
    id: Column,
    access: Column,
    when: Option<When>,
}

struct When {
    kind: Column,
    name: Column,
    network: Column,
    criteria: Column,
}

macro_rules! columns {
    ($record:ident, $when:expr) => {
        Columns {
            layout: &$record::LAYOUT,
            id: $record::AUTH_ID,
            access: $record::ACCESS,
            when: $when,
        }
    };
    (conditional $record:ident) => {{
        use $record::*;
        columns!(
            $record,
            Some(When { kind: CATYPE, name: CANAME, network: NET_ID, criteria: CACRITERIA })
        )
    }};
}

/// The standard and the conditional record of each kind of profile.
const DATA_SET: [Columns; 2] = [columns!(dsacc, None), columns!(conditional dscacc)];
const GENERAL: [Columns; 2] = [columns!(gracc, None), columns!(conditional grcacc)];

fn columns(code: &str) -> Option<&'static Columns> {
    [&DATA_SET, &GENERAL].into_iter().flatten().find(|columns| columns.layout.code == code)
}

/// False for an entry with an unknown kind of condition. No request can meet that, so the record is
/// kept whole and gives nothing.
pub(crate) fn is_understood(layout: &Layout, row: &Row<'_>, findings: &mut Findings) -> bool {
    let Some(when) = columns(layout.code).and_then(|columns| columns.when.as_ref()) else {
        return true;
    };
    let known = row.word(when.kind).parse::<ConditionKind>().is_ok();
    if !known {
        findings.unknown_value(row, when.kind, "the entry is kept and never applies");
    }
    known
}

/// Both access lists of a profile, as they are read. Of two entries for one ID, the lower counts.
#[derive(Default)]
pub(super) struct Permits(BTreeMap<(Id, Option<Condition>), Access>);

impl Permits {
    pub(super) fn read(
        &mut self,
        code: &str,
        row: &Row<'_>,
        kept: &mut Extras,
        findings: &mut Findings,
    ) -> Result<()> {
        let Some(columns) = columns(code) else { return Ok(()) };
        let id = findings.mention(row.required(columns.id, Row::name)?, row);
        let when = columns.when.as_ref().map(|when| when.read(row)).transpose()?;
        let entry = entry_name(id, when.as_ref());
        let access = fields::read_access(row, columns.access, &entry, kept, findings);
        extras::read(row, columns.layout, &entry, kept);
        let lowest = self.0.entry((id, when)).and_modify(|_| {
            findings.repeated(row, format_args!("the permit for {}", entry.escape_debug()));
        });
        let lowest = lowest.or_insert(access);
        *lowest = access.min(*lowest);
        Ok(())
    }

    pub(super) fn finish(self) -> (AccessList, Vec<ConditionalEntry>) {
        let (mut standard, mut conditional) = (Vec::with_capacity(self.0.len()), Vec::new());
        for ((id, when), access) in self.0 {
            match when {
                Some(when) => conditional.push(ConditionalEntry { id, when, access }),
                None => standard.push((id, access)),
            }
        }
        (standard.into(), conditional)
    }
}

fn entry_name(id: Id, when: Option<&Condition>) -> String {
    when.map_or_else(|| id.as_str().into(), |when| format!("{id} WHEN({when})"))
}

impl When {
    /// A value that is too long for the name column is stored in the criteria column.
    fn read(&self, row: &Row<'_>) -> Result<Condition> {
        let kind = row.required(self.kind, Row::keyword)?;
        let (name, network) = (row.word(self.name), row.word(self.network));
        let value = match (kind, row.word(self.criteria)) {
            (_, "") if name.is_empty() => return Err(row.unexpected(self.name, "a value")),
            (ConditionKind::AppcPort, "") if !network.is_empty() => format!("{network}.{name}"),
            (_, "") => name.into(),
            (ConditionKind::Criteria, value) if !name.is_empty() && !value.contains('=') => {
                format!("{name}={value}")
            }
            (_, value) => value.into(),
        };
        let keeps_case = kind == ConditionKind::Criteria;
        Ok(Condition { kind, value: if keeps_case { value } else { value.to_ascii_uppercase() } })
    }

    fn write(&self, line: &mut Line, when: &Condition) {
        line.put(self.kind, when.kind);
        let fits = |name: &str| (1..=self.name.width()).contains(&name.chars().count());
        match (when.kind, when.value.split_once('.')) {
            (ConditionKind::AppcPort, Some((network, name))) if fits(network) && fits(name) => {
                line.put(self.network, network);
                line.put(self.name, name);
            }
            (ConditionKind::ServAuth | ConditionKind::Criteria, _) => {
                line.put(self.criteria, &when.value)
            }
            _ if fits(&when.value) => line.put(self.name, &when.value),
            _ => line.put(self.criteria, &when.value),
        }
    }
}

pub(super) fn write(out: &mut Output<'_>, subject: &Subject, profile: &Profile) -> io::Result<()> {
    let [standard, conditional] =
        if profile.key.class == ClassName::DATASET { &DATA_SET } else { &GENERAL };
    let kept = &profile.details().extras;
    let mut write = |columns: &Columns, id, when: Option<&Condition>, access| {
        out.record(columns.layout, subject, |line| {
            let entry = entry_name(id, when);
            line.put(columns.id, id);
            fields::write_access(line, columns.access, &entry, kept, access);
            if let Some((columns, when)) = columns.when.as_ref().zip(when) {
                columns.write(line, when);
            }
            extras::write(line, columns.layout, &entry, kept);
        })
    };
    for &(id, access) in profile.access_list.entries() {
        write(standard, id, None, access)?;
    }
    let mut entries: Vec<_> = profile.details().conditional.iter().collect();
    entries.sort_unstable();
    entries
        .into_iter()
        .try_for_each(|entry| write(conditional, entry.id, Some(&entry.when), entry.access))
}
