//! The members of a profile: 0503.

use std::collections::HashMap;
use std::io;

use racf_core::{ClassName, Extras, Member, Profile, ProfileKey};

use super::{Findings, extras, fields};
use crate::error::Result;
use crate::layout::Column;
use crate::layouts::grmem;
use crate::line::Output;
use crate::row::Row;
use crate::subject::Subject;

/// A member list as it is read. The order of the file is kept, since RACFVARS depends on it.
#[derive(Default)]
pub(super) struct Members {
    list: Vec<Member>,
    places: HashMap<(String, String), usize>,
}

impl Members {
    pub(super) fn read(
        &mut self,
        key: &ProfileKey,
        row: &Row<'_>,
        kept: &mut Extras,
        findings: &mut Findings,
    ) -> Result<()> {
        let name = row.required_text(grmem::MEMBER)?;
        let mut member = Member { name: name.into(), ..Member::default() };
        match key.class {
            ClassName::GLOBAL => {
                member.access =
                    Some(fields::read_access(row, grmem::GLOBAL_ACC, name, kept, findings));
            }
            ClassName::SECDATA => member.number = row.number(number_column(key))?,
            ClassName::PROGRAM => {
                let suffix =
                    format!("{}/{}", row.word(grmem::VOL_NAME), row.word(grmem::PADS_DATA));
                member.suffix = suffix.trim_end_matches('/').into();
            }
            _ => {}
        }
        extras::read(row, &grmem::LAYOUT, name, kept);

        let identity = (member.name.clone(), member.suffix.clone());
        let place = *self.places.entry(identity).or_insert(self.list.len());
        match self.list.get_mut(place) {
            Some(first) if first.number != member.number => {
                return Err(row.conflict("this member's number"));
            }
            Some(first) => {
                first.access = first.access.min(member.access);
                findings.repeated(row, format_args!("member {}", name.escape_debug()));
            }
            None => self.list.push(member),
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Vec<Member> {
        self.list
    }
}

/// Class SECDATA has two profiles, which name the levels and the categories.
fn number_column(key: &ProfileKey) -> Column {
    if &*key.name == "SECLEVEL" { grmem::SECLEVEL } else { grmem::CATEGORY }
}

pub(super) fn write(out: &mut Output<'_>, subject: &Subject, profile: &Profile) -> io::Result<()> {
    let kept = &profile.details().extras;
    profile.details().members.iter().try_for_each(|member| {
        out.record(&grmem::LAYOUT, subject, |line| {
            let Member { name, access, number, suffix } = member;
            line.put(grmem::MEMBER, name);
            if profile.key.class == ClassName::PROGRAM {
                let (volume, checking) = suffix.split_once('/').unwrap_or((suffix, ""));
                line.put(grmem::VOL_NAME, volume);
                line.put(grmem::PADS_DATA, checking);
            } else if !suffix.is_empty() {
                line.put(grmem::MEMBER, format_args!("{name}/{suffix}"));
            }
            if let Some(access) = *access {
                fields::write_access(line, grmem::GLOBAL_ACC, name, kept, access);
            }
            if let Some(number) = *number {
                line.number(number_column(&profile.key), number);
            }
            extras::write(line, &grmem::LAYOUT, name, kept);
        })
    })
}
