//! Records typed by column number, apart from the product's own table, and short ways to ask.

use std::fmt;

use jiff::civil::Date;
use racf_core::{
    Access, AuthRequest, Draft, Profile, ProfileKey, Session, Snapshot, User, authorize_session,
};
use racf_unload::{Concern, ImportError, Importer, Mode, Report, Unload};

pub(crate) const TODAY: Date = Date::constant(2026, 6, 15);

/// One line of an unload.
#[derive(Clone)]
pub(crate) struct Record(Vec<char>);

impl Record {
    pub(crate) fn new(code: &str, name: &str) -> Self {
        Self(Vec::new()).at(1, code).at(6, name)
    }

    /// Overwrites the line from `column` on.
    pub(crate) fn at(mut self, column: usize, text: &str) -> Self {
        for (place, character) in (column - 1..).zip(text.chars()) {
            self.0.resize(self.0.len().max(place + 1), ' ');
            self.0[place] = character;
        }
        self
    }
}

impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().collect::<String>())
    }
}

pub(crate) fn group(name: &str) -> Record {
    Record::new("0100", name).at(15, "SYS1").at(24, "2020-01-02").at(35, "SYS1")
}

/// A user whose default group is STAFF.
pub(crate) fn user(name: &str) -> Record {
    Record::new("0200", name).at(15, "2020-01-02").at(26, "SYS1").at(96, "STAFF").at(391, "NO")
}

pub(crate) fn connect(user: &str, group: &str) -> Record {
    Record::new("0205", user).at(15, group).at(24, "2020-01-02").at(35, "SYS1").at(64, "NONE")
}

fn generic_flag(name: &str) -> &'static str {
    if name.contains(['*', '%']) { "YES" } else { "NO" }
}

pub(crate) fn data_set(name: &str, uacc: &str) -> Record {
    let record = Record::new("0400", name).at(58, generic_flag(name));
    record.at(63, "2020-01-02").at(74, "SYS1").at(129, uacc)
}

pub(crate) fn data_set_permit(name: &str, id: &str, access: &str) -> Record {
    Record::new("0404", name).at(58, id).at(67, access)
}

pub(crate) fn part(code: &str, class: &str, name: &str) -> Record {
    Record::new(code, name).at(253, class)
}

pub(crate) fn resource(class: &str, name: &str, uacc: &str) -> Record {
    let record = part("0500", class, name).at(262, generic_flag(name));
    record.at(271, "2020-01-02").at(282, "SYS1").at(337, uacc)
}

pub(crate) fn permit(class: &str, name: &str, id: &str, access: &str) -> Record {
    part("0505", class, name).at(262, id).at(271, access)
}

pub(crate) fn member(class: &str, name: &str, member: &str) -> Record {
    part("0503", class, name).at(262, member)
}

pub(crate) fn file(records: &[Record]) -> String {
    records.iter().map(|record| format!("{record}\n")).collect()
}

/// Five lines that define ANA and RAJ in group STAFF, and then `records`, from line 6.
pub(crate) fn site(records: &[Record]) -> String {
    let [ana, raj] = ["ANA", "RAJ"].map(|name| file(&[connect(name, "STAFF"), user(name)]));
    format!("{}\n{ana}{raj}{}", group("STAFF"), file(records))
}

pub(crate) fn new_database() -> Draft {
    Draft::new(&saf_testkit::database::initialized(TODAY))
}

pub(crate) fn parse(bytes: impl AsRef<[u8]>) -> Result<Unload, ImportError> {
    let mut importer = Importer::new(None);
    importer.push(bytes.as_ref())?;
    importer.finish()
}

/// Imports into a new database, and activates.
pub(crate) fn import(bytes: impl AsRef<[u8]>) -> (Snapshot, Report) {
    let mut draft = new_database();
    let report = parse(bytes).unwrap().apply(&mut draft, Mode::New, true).unwrap();
    (draft.finish(2).0, report)
}

pub(crate) fn run(database: &Snapshot, commands: &str) -> Snapshot {
    saf_testkit::database::after_commands(database, commands, TODAY)
}

pub(crate) fn unloaded(database: &Snapshot) -> String {
    let mut bytes = Vec::new();
    racf_unload::write(database, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

pub(crate) fn warnings(report: &Report) -> Vec<(Concern, Option<u64>)> {
    report.warnings.listed().iter().map(|warning| (warning.concern, warning.line)).collect()
}

pub(crate) fn user_of<'a>(database: &'a Snapshot, name: &str) -> &'a User {
    database.user(racf_core::Id::verbatim(name).unwrap()).unwrap()
}

pub(crate) fn discrete<'a>(database: &'a Snapshot, class: &str, name: &str) -> &'a Profile {
    database.profile(&ProfileKey::discrete(class.parse().unwrap(), name)).unwrap()
}

/// Answers `USER CLASS RESOURCE ACCESS [VOLUME]` as `SAF-RC step`.
pub(crate) fn ask(database: &Snapshot, question: &str) -> String {
    let words: Vec<_> = question.split(' ').collect();
    let session = Session::new(words[0].parse().unwrap());
    let access: Access = words[3].parse().unwrap();
    let request = AuthRequest {
        volume: words.get(4).map(|volume| volume.parse().unwrap()),
        ..AuthRequest::new(words[1].parse().unwrap(), words[2], access)
    };
    let decision = authorize_session(database, &session, TODAY, &request, None).unwrap();
    format!("{} {:?}", decision.codes.saf_rc, decision.step)
}
