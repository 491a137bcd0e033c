//! The national characters of names, as other countries' code pages show them.

use std::borrow::Cow;

/// `name` with its national characters written as `$`, `#` and `@`.
///
/// RACF allows the bytes X'5B', X'7B' and X'7C' in a name, whatever a code page shows for them. A
/// file that was transferred as text holds the characters of its own code page. `£` is taken as in
/// code page 285, for X'5B'; in 280 and 297 it stands for X'7B'.
pub fn with_national_characters(name: &str) -> Cow<'_, str> {
    if name.is_ascii() {
        return name.into();
    }
    let national = |character| match character {
        '£' | 'Å' | '¥' => '$',
        'Ä' | 'Æ' | 'Ñ' => '#',
        '§' | 'Ö' | 'Ø' | 'à' => '@',
        other => other,
    };
    name.chars().map(national).collect()
}
