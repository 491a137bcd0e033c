//! A policy as an IRRDBU00 unload. The columns are those of IBM's "Macros and Interfaces".

use saf_proto::v1::Access;

use super::{Group, Kind, Policy, Profile, User};

const DATE: &str = "2020-01-01";
const OWNER: &str = "IBMUSER";
const TOP_GROUP: &str = "SYS1";
const PART_BYTES: usize = 256 << 10;

impl Policy {
    /// The unload, a part at a time: at a million profiles the whole is well over a gigabyte.
    pub fn unload(self) -> impl Iterator<Item = Vec<u8>> + Send {
        self.unload_with(|_| "NONE")
    }

    /// The same with another UACC in one profile of a hundred, and how many those are.
    pub(crate) fn changed_unload(self) -> (impl Iterator<Item = Vec<u8>> + Send, u32) {
        let uacc =
            |profile: Profile| if profile.number.is_multiple_of(100) { "READ" } else { "NONE" };
        (self.unload_with(uacc), self.spec.profiles.div_ceil(100))
    }

    fn unload_with(
        self,
        uacc: fn(Profile) -> &'static str,
    ) -> impl Iterator<Item = Vec<u8>> + Send {
        let mut pieces = std::iter::once(installation())
            .chain(self.groups().map(group))
            .chain(self.users().map(move |user| self.user_records(user)))
            .chain(
                self.profiles().map(move |profile| self.profile_records(profile, uacc(profile))),
            );
        std::iter::from_fn(move || {
            let mut part = pieces.next()?.0;
            while part.len() < PART_BYTES
                && let Some(piece) = pieces.next()
            {
                part.extend(piece.0);
            }
            Some(part)
        })
    }

    fn user_records(&self, user: User) -> Records {
        let mut records = Records::default();
        records.user(&user.to_string(), "NO", &self.groups_of(user).map(|group| group.to_string()));
        records
    }

    fn profile_records(&self, profile: Profile, uacc: &str) -> Records {
        let (name, class) = (profile.name(), profile.class());
        let generic = if profile.is_generic() { "YES" } else { "NO" };
        let (audit, audit_from) = match self.spec.kind {
            Kind::W => ("NONE", ""),
            Kind::Site => ("FAIL", "READ"),
        };
        let mut records = Records::default();
        records.add(
            "0500",
            &[
                (6, &name),
                (253, class),
                (262, generic),
                (271, DATE),
                (282, OWNER),
                (337, uacc),
                (346, audit),
                (355, "000"),
                (359, "NONE"),
                (633, audit_from),
                (660, "NO"),
            ],
        );
        for member in profile.members() {
            records.add("0503", &[(6, &name), (253, class), (262, &member)]);
        }
        for entry in self.access_list(profile) {
            let (id, access) = (entry.group.to_string(), access_keyword(entry.access));
            records.add("0505", &[(6, &name), (253, class), (262, &id), (271, access)]);
        }
        records
    }
}

/// An access level as RACF spells it.
pub(crate) fn access_keyword(access: Access) -> &'static str {
    access.as_str_name().trim_start_matches("ACCESS_")
}

/// What every RACF database starts with.
fn installation() -> Records {
    let mut records = Records::default();
    records.group(TOP_GROUP, "");
    records.user(OWNER, "YES", &[TOP_GROUP.into()]);
    records
}

fn group(group: Group) -> Records {
    let (mut records, name) = (Records::default(), group.to_string());
    records.group(&name, TOP_GROUP);
    records.add("0101", &[(6, TOP_GROUP), (15, &name)]);
    records
}

#[derive(Default)]
struct Records(Vec<u8>);

impl Records {
    fn group(&mut self, name: &str, superior: &str) {
        self.add("0100", &[(6, name), (15, superior), (24, DATE), (35, OWNER), (44, "NONE")]);
    }

    fn user(&mut self, id: &str, special: &str, groups: &[String]) {
        let default_group = groups.first().map_or("", String::as_str);
        let fields =
            [(6, id), (15, DATE), (26, OWNER), (40, special), (96, default_group), (391, "PRO")];
        self.add("0200", &fields);
        for group in groups {
            self.add("0102", &[(6, group), (15, id), (24, "USE")]);
            self.add("0203", &[(6, id), (15, group)]);
            self.add("0205", &[(6, id), (15, group), (24, DATE), (35, OWNER), (64, "NONE")]);
        }
    }

    /// Adds a record with each field at its column, counted from 1 and in ascending order.
    fn add(&mut self, record_type: &str, fields: &[(usize, &str)]) {
        let start = self.0.len();
        self.0.extend(record_type.as_bytes());
        for (column, text) in fields {
            self.0.resize(start + column - 1, b' ');
            self.0.extend(text.as_bytes());
        }
        self.0.push(b'\n');
    }
}
