//! Writes an unload of any size, for measuring imports:
//!
//! ```text
//! cargo run --release -p racf-unload --example synthetic_unload -- 1000000 > big.unload
//! ```
//!
//! The argument is the number of profiles. Half are data set profiles and half are in XFACILIT, half
//! of each are generic, and each has two permits. There is a user for every 20 profiles and a group
//! for every 200. The same number always gives the same file.

use std::error::Error;

use jiff::civil::Date;
use racf_core::{
    Access, ClassName, Connection, Credential, Draft, Group, Id, Profile, ProfileKey, Snapshot,
    User,
};

const CREATED: Date = Date::constant(2024, 1, 15);

fn main() -> Result<(), Box<dyn Error>> {
    let profiles = std::env::args().nth(1).and_then(|count| count.parse::<usize>().ok());
    let profiles = profiles.ok_or("usage: synthetic_unload PROFILES")?;
    let (users, groups) = (profiles / 20 + 1, profiles / 200 + 1);
    let user = |n: usize| format!("U{:07}", n % users).parse::<Id>();
    let group = |n: usize| format!("G{:07}", n % groups).parse::<Id>();

    let mut draft = Draft::new(&Snapshot::empty());
    draft.initialize(CREATED);
    for n in 0..groups {
        draft.put_group(Group::new(group(n)?, Some(Id::SYS1), Id::SYS1, CREATED));
    }
    for n in 0..users {
        draft.put_user(User {
            default_group: Some(group(n)?),
            connections: vec![Connection::new(group(n)?, Id::SYS1, CREATED)],
            password: Some(Credential::default()),
            ..User::new(user(n)?, Id::SYS1, CREATED)
        });
    }
    for n in 0..profiles {
        let owner = group(n / 4)?;
        let class = if n % 2 == 0 { ClassName::DATASET } else { "XFACILIT".parse()? };
        let key = match n % 4 {
            0 | 1 => ProfileKey::discrete(class, &format!("{owner}.R{n:07}.DATA")),
            _ => ProfileKey::generic(class, &format!("{owner}.R{n:07}.**")),
        };
        let mut profile = Profile::new(key, owner, CREATED);
        profile.access_list = vec![(owner, Access::Read), (user(n)?, Access::Update)].into();
        draft.put_profile(profile);
    }
    Ok(racf_unload::write(draft.snapshot(), std::io::stdout().lock())?)
}
