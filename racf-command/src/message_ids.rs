//! The IDs of RACF's messages for causes that several commands share (RACF Messages and Codes,
//! "ICH messages for RACF commands"). Scripts test for these IDs.

/// Why a command is refused.
#[derive(Clone, Copy)]
pub(crate) enum Cause {
    /// The user, group or profile that it acts on does not exist.
    Undefined,
    /// The issuer has no authority over what it acts on.
    NotAuthorized,
    /// The issuer may not use one of its operands.
    OperandNotAllowed,
    /// It gives more authority in a group than the issuer has.
    GroupAuthorityTooHigh,
}

/// The ID that `command`, by its full name, gives for `cause`, where one is known.
pub(crate) fn message_id(command: &str, cause: Cause) -> Option<&'static str> {
    Some(match (cause, command) {
        (Cause::Undefined, "ALTDSD") => "ICH22001I",
        (Cause::Undefined, "ALTGROUP") => "ICH20019I",
        (Cause::Undefined, "ALTUSER") => "ICH21009I",
        (Cause::Undefined, "DELDSD") => "ICH09020I",
        (Cause::Undefined, "DELGROUP" | "DELUSER") => "IKJ56702I",
        (Cause::Undefined, "LISTDSD") => "ICH35003I",
        (Cause::Undefined, "LISTGRP") => "ICH51003I",
        (Cause::Undefined, "LISTUSER") => "ICH30001I",
        (Cause::Undefined, "PERMIT") => "ICH06004I",
        (Cause::Undefined, "RALTER") => "ICH11102I",
        (Cause::Undefined, "RDELETE") => "ICH12102I",
        (Cause::Undefined, "RLIST") => "ICH13003I",
        (Cause::NotAuthorized, "ADDUSER") => "ICH01011I",
        (Cause::NotAuthorized, "ALTGROUP") => "ICH20002I",
        (Cause::NotAuthorized, "CONNECT") => "ICH02004I",
        (Cause::NotAuthorized, "PERMIT") => "ICH06006I",
        (Cause::NotAuthorized, "RDEFINE") => "ICH10103I",
        (Cause::OperandNotAllowed, "ADDUSER") => "ICH01001I",
        (Cause::OperandNotAllowed, "ALTUSER") => "ICH21005I",
        (Cause::OperandNotAllowed, "CONNECT") => "ICH02007I",
        (Cause::GroupAuthorityTooHigh, "ALTUSER") => "ICH21006I",
        (Cause::GroupAuthorityTooHigh, "CONNECT") => "ICH02008I",
        _ => return None,
    })
}
