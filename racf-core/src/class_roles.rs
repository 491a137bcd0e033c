//! The classes that RACF or safd itself reads, and what each is read for.

use crate::ClassName;

bitflags::bitflags! {
    #[derive(Clone, Copy)]
    struct Roles: u8 {
        /// Its profiles can change an access decision in any other class.
        const AFFECTS_OTHER_CLASSES = 1;
        /// A server reads it to identify callers and users, or to set up other classes.
        const SUPPORTS_REQUESTS = 1 << 1;
        /// Its profiles hold definitions. They are not resources that a check asks about.
        const HOLDS_DEFINITIONS = 1 << 2;
    }
}

/// A class that is not listed only protects its own resources.
const ROLES: [(ClassName, Roles); 18] = {
    use ClassName as C;
    const AFFECTS: Roles = Roles::AFFECTS_OTHER_CLASSES;
    const SUPPORTS: Roles = Roles::SUPPORTS_REQUESTS;
    const DEFINES: Roles = Roles::HOLDS_DEFINITIONS;
    [
        (C::APPCLU, DEFINES),
        (C::APPCPORT, AFFECTS),
        (C::APPL, SUPPORTS),
        (C::CDT, SUPPORTS.union(DEFINES)),
        (C::CONSOLE, AFFECTS),
        (C::GLOBAL, SUPPORTS.union(DEFINES)),
        (C::GROUP, SUPPORTS),
        (C::IDIDMAP, SUPPORTS.union(DEFINES)),
        (C::JESINPUT, AFFECTS),
        (C::PROGRAM, SUPPORTS),
        (C::RACFVARS, AFFECTS.union(DEFINES)),
        (C::SAFD, SUPPORTS),
        (C::SECDATA, AFFECTS.union(DEFINES)),
        (C::SECLABEL, AFFECTS),
        (C::SERVAUTH, AFFECTS),
        (C::STARTED, AFFECTS.union(DEFINES)),
        (C::TERMINAL, AFFECTS),
        (C::USER, SUPPORTS),
    ]
};

impl ClassName {
    /// Whether a server needs this class in order to answer requests about other classes.
    pub fn is_always_needed(self) -> bool {
        classes_with(Roles::AFFECTS_OTHER_CLASSES | Roles::SUPPORTS_REQUESTS).any(|it| it == self)
    }

    /// Whether its profiles hold definitions, rather than protect resources that checks ask about.
    pub fn holds_definitions(self) -> bool {
        classes_with(Roles::HOLDS_DEFINITIONS).any(|it| it == self)
    }

    /// The classes whose profiles can change an access decision in any other class.
    pub(crate) fn affecting_others() -> impl Iterator<Item = Self> {
        classes_with(Roles::AFFECTS_OTHER_CLASSES)
    }
}

/// The classes that have any of `wanted`.
fn classes_with(wanted: Roles) -> impl Iterator<Item = ClassName> {
    ROLES.iter().filter(move |(_, roles)| roles.intersects(wanted)).map(|&(class, _)| class)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::PortKind;

    #[test]
    fn the_class_of_every_port_of_entry_affects_other_classes() {
        for port in PortKind::ALL {
            assert!(ClassName::affecting_others().any(|class| class == port.class()), "{port}");
        }
    }

    #[test]
    fn each_question_follows_the_roles() {
        for (class, is_needed, holds_definitions) in [
            (ClassName::TERMINAL, true, false),
            (ClassName::SAFD, true, false),
            (ClassName::CDT, true, true),
            (ClassName::APPCLU, false, true),
            (ClassName::FACILITY, false, false),
        ] {
            assert_eq!(class.is_always_needed(), is_needed, "{class}");
            assert_eq!(class.holds_definitions(), holds_definitions, "{class}");
        }
    }
}
