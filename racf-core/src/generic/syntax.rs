//! Which names a command may give to a new profile.

use crate::name::is_alphanumeric;
use crate::{ClassDescriptor, ClassName, ProfileKey};

/// The classes whose profile names hold part of a distinguished name or a key ring's name, which may
/// have commas, parentheses and blanks. On z/OS, RACDCERT defines them without RDEFINE's checks.
const NAMED_BY_CERTIFICATES: [&str; 4] = ["DIGTCERT", "DIGTCRIT", "DIGTNMAP", "DIGTRING"];

/// Why RACF refuses a profile name.
#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
pub enum ProfileNameError {
    /// It is empty, or longer than its class allows.
    #[error("it has {length} characters; this class takes 1 to {longest}")]
    Length {
        /// The characters in the name.
        length: usize,
        /// The most that the class allows.
        longest: usize,
    },
    /// The class's FIRST or OTHER rule refuses a character.
    #[error("this class does not allow {0:?} in that place")]
    Character(char),
    /// `A*B`, `AB**` or `***`.
    #[error("* must end its qualifier, and ** must be a whole qualifier")]
    MisplacedStar,
    /// `A.**.B.**`.
    #[error("** may appear only once")]
    TwoDoubleStars,
    /// `AB%*` in a general resource name.
    #[error("a qualifier may not end in %*")]
    PercentStar,
    /// `**` in a data set name under NOEGN.
    #[error("** needs SETROPTS EGN")]
    NeedsEgn,
    /// A data set name with one qualifier, or with one that is empty or too long.
    #[error("a data set profile has two or more qualifiers of 1 to 8 characters")]
    Qualifiers,
    /// `*.A` as a data set name.
    #[error("the first qualifier of a data set profile may not be generic")]
    GenericFirstQualifier,
}

/// Checks the name of a new profile against the rules of its class.
pub fn check_profile_name(
    key: &ProfileKey,
    class: &ClassDescriptor,
    egn: bool,
) -> Result<(), ProfileNameError> {
    let (length, longest) = (key.name.chars().count(), class.longest_name());
    if !(1..=longest).contains(&length) {
        return Err(ProfileNameError::Length { length, longest });
    }
    if key.generic {
        check_stars(&key.name)?;
    }
    if key.class == ClassName::DATASET {
        check_data_set(key, egn)
    } else {
        check_general(key, class)
    }
}

fn check_stars(name: &str) -> Result<(), ProfileNameError> {
    let misplaced = |q: &str| q != "**" && q.strip_suffix('*').unwrap_or(q).contains('*');
    if name.split('.').any(misplaced) {
        return Err(ProfileNameError::MisplacedStar);
    }
    match name.matches("**").count() {
        0 | 1 => Ok(()),
        _ => Err(ProfileNameError::TwoDoubleStars),
    }
}

fn check_general(key: &ProfileKey, class: &ClassDescriptor) -> Result<(), ProfileNameError> {
    if key.generic && key.name.split('.').any(|qualifier| qualifier.ends_with("%*")) {
        return Err(ProfileNameError::PercentStar);
    }
    let holds_any_text = NAMED_BY_CERTIFICATES.contains(&key.class.as_str());
    let refused = |&(place, character): &(usize, char)| {
        if holds_any_text {
            return character.is_control();
        }
        let kinds = if place == 0 { class.first } else { class.other };
        !(kinds.allow(character) || key.generic && "*%&".contains(character))
    };
    match key.name.chars().enumerate().find(refused) {
        Some((_, character)) => Err(ProfileNameError::Character(character)),
        None => Ok(()),
    }
}

fn check_data_set(key: &ProfileKey, egn: bool) -> Result<(), ProfileNameError> {
    let allowed = |c: char| {
        u8::try_from(c).is_ok_and(is_alphanumeric)
            || ".-{".contains(c)
            || (key.generic && "*%".contains(c))
    };
    if let Some(character) = key.name.chars().find(|&c| !allowed(c)) {
        return Err(ProfileNameError::Character(character));
    }
    let Some((first, _)) = key.name.split_once('.') else {
        return Err(ProfileNameError::Qualifiers);
    };
    if first.contains(['*', '%']) {
        return Err(ProfileNameError::GenericFirstQualifier);
    }
    // A closing * may stand for nothing, so it may follow eight characters.
    let fits = |q: &str| !q.is_empty() && q.trim_end_matches('*').len() <= 8;
    if !key.name.split('.').all(fits) {
        return Err(ProfileNameError::Qualifiers);
    }
    if !egn && key.name.contains("**") {
        return Err(ProfileNameError::NeedsEgn);
    }
    Ok(())
}
