//! The text that binds a page cursor to its question.
//!
//! A cursor holds a hash of this text, so the text is a format: a change to it makes the cursors
//! that clients hold invalid. It is spelled out here, so that renaming a type cannot change it.

use std::fmt::Display;

use racf_core::{Access, AuthRequest, ClassName, Id, Mode};

/// Who may make this request?
pub fn who_can(request: &AuthRequest<'_>) -> String {
    let AuthRequest {
        class,
        resource,
        access,
        mode,
        volume,
        program,
        system,
        criteria,
        racfind: _,
        creator: _,
    } = *request;
    let access = match access {
        Access::None => "None",
        Access::Execute => "Execute",
        Access::Read => "Read",
        Access::Update => "Update",
        Access::Control => "Control",
        Access::Alter => "Alter",
    };
    let mode = match mode {
        Mode::Auth => "Auth",
        Mode::StatusAccess => "StatusAccess",
        Mode::FastAuth => "FastAuth",
        Mode::CriteriaOnly => "CriteriaOnly",
    };
    let (resource, criteria) = (quoted(resource), optional(criteria.map(quoted)));
    let [volume, program, system] = [volume, program, system].map(optional);
    format!(
        "AuthRequest {{ class: {class}, resource: {resource}, access: {access}, mode: {mode}, \
         volume: {volume}, program: {program}, system: {system}, criteria: {criteria} }}"
    )
}

/// What may this user reach, in one class or in all?
pub fn what_can(user: Id, class: Option<ClassName>) -> String {
    format!("({user}, {})", optional(class))
}

/// A value that may be absent.
pub fn optional(value: Option<impl Display>) -> String {
    value.map_or_else(|| "None".into(), |value| format!("Some({value})"))
}

/// A caller's text, in quotes that it cannot close.
pub fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for character in text.chars() {
        match character {
            '\'' => quoted.push(character),
            _ => quoted.extend(character.escape_debug()),
        }
    }
    quoted + "\""
}
