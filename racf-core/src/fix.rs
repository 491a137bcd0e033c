//! The commands that explanations and findings suggest.
//!
//! People paste these, so a name that a command would read as more than a name gets no command.

use crate::{Access, ClassName, Id, ProfileKey, Snapshot, looks_generic};

pub(crate) fn activate(class: ClassName) -> String {
    match class {
        ClassName::PROGRAM => "SETROPTS WHEN(PROGRAM)".into(),
        _ => format!("SETROPTS CLASSACT({class})"),
    }
}

pub(crate) fn refresh(class: ClassName) -> String {
    format!("SETROPTS RACLIST({class}) REFRESH")
}

/// Makes the profiles of class CDT count.
pub(crate) fn load_classes(snapshot: &Snapshot) -> String {
    if snapshot.options().class(ClassName::CDT).has_image() {
        refresh(ClassName::CDT)
    } else {
        "SETROPTS CLASSACT(CDT) RACLIST(CDT)".into()
    }
}

pub(crate) fn define_class(class: ClassName) -> String {
    format!(
        "RDEFINE CDT {class} CDTINFO(POSIT(number) MAXLENGTH(246) FIRST(ALPHA NATIONAL NUMERIC) \
         OTHER(ALPHA NATIONAL NUMERIC SPECIAL) RACLIST(ALLOWED))"
    )
}

/// Defines a profile for exactly this name.
pub(crate) fn define(key: &ProfileKey) -> Option<String> {
    let name = plain(&key.name).filter(|name| !looks_generic(key.class, name))?;
    Some(match key.class {
        ClassName::DATASET => format!("ADDSD '{name}' GENERIC UACC(NONE)"),
        class => format!("RDEFINE {class} {} UACC(NONE)", resource(key)?),
    })
}

pub(crate) fn permit(key: &ProfileKey, id: Id, operands: &str) -> Option<String> {
    Some(match key.class {
        ClassName::DATASET => format!("PERMIT {} ID({id}) {operands}", data_set(key)?),
        class => format!("PERMIT {} CLASS({class}) ID({id}) {operands}", resource(key)?),
    })
}

pub(crate) fn alter(key: &ProfileKey, operands: &str) -> Option<String> {
    Some(match key.class {
        ClassName::DATASET => format!("ALTDSD {} {operands}", data_set(key)?),
        class => format!("RALTER {class} {} {operands}", resource(key)?),
    })
}

pub(crate) fn delete(key: &ProfileKey) -> Option<String> {
    Some(match key.class {
        ClassName::DATASET => format!("DELDSD {}", data_set(key)?),
        class => format!("RDELETE {class} {}", resource(key)?),
    })
}

/// Without its quotes, a data set's name would get the issuer's prefix.
pub(crate) fn delete_global_entry(class: ClassName, name: &str, access: Access) -> Option<String> {
    Some(format!("RALTER GLOBAL {class} DELMEM('{}'/{access})", plain(name)?))
}

fn data_set(key: &ProfileKey) -> Option<String> {
    let name = plain(&key.name).filter(|_| !is_disguised(key))?;
    Some(match key.volume {
        Some(volume) => format!("'{name}' VOLUME({})", plain(volume.as_str())?),
        None if key.generic && !looks_generic(key.class, name) => format!("'{name}' GENERIC"),
        None => format!("'{name}'"),
    })
}

/// In quotes where a job would take it for a placeholder, or its end for a continuation, and where
/// it could hold a pasted character that a command accepts only in quotes.
fn resource(key: &ProfileKey) -> Option<String> {
    let name = plain(&key.name)?;
    let misread =
        name.contains(['<', '{']) || name.matches('@').count() > 1 || name.ends_with(['-', '+']);
    let quote = if misread || !name.is_ascii() { "'" } else { "" };
    let kind = if is_disguised(key) { " NOGENERIC" } else { "" };
    Some(format!("{quote}{name}{quote}{kind}"))
}

/// A discrete profile whose name, by itself, would mean a generic one.
fn is_disguised(key: &ProfileKey) -> bool {
    !key.generic && key.class != ClassName::RACFVARS && looks_generic(key.class, &key.name)
}

pub(crate) fn plain(text: &str) -> Option<&str> {
    let special = |c: char| c.is_control() || c.is_whitespace() || ",();'".contains(c);
    (!text.contains(special) && !text.contains("/*")).then_some(text)
}
