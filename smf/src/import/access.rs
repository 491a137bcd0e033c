//! The fields of an ACCESS record (Macros and Interfaces, "RACF SMF data unload utility records").
//! Columns count from 1 and include both ends, as they do there.

use jiff::civil::{Date, DateTime, Time};
use racf_core::review::parity::{Answer, Basis, LoggedAccess, LoggedProfile};
use racf_core::{Access, ClassName, Port, PortKind, Session, ShortName, StartedTask};

use super::SkipReason;
use crate::EventCode;

/// A field's name, its first column and its last.
#[derive(Clone, Copy)]
struct Field(&'static str, usize, usize);

macro_rules! fields {
    ($($name:ident $start:literal $end:literal,)*) => {
        $(const $name: Field = Field(stringify!($name), $start, $end);)*
    };
}

fields! {
    EVENT_TYPE 1 8, EVENT_QUAL 10 17, TIME_WRITTEN 19 26, DATE_WRITTEN 28 37, SYSTEM_SMFID 39 42,
    USER_NDFND 49 52, EVT_USER_ID 59 66, EVT_GRP_ID 68 75, AUTH_OPER 87 90, AUTH_EXIT 97 100,
    AUTH_FAILSFT 102 105, AUTH_BYPASS 107 110, AUTH_TRUSTED 112 115, LOG_USER 122 125,
    LOG_ACCESS 132 135, LOG_ALWAYS 142 145, TERM 171 178, JOB_NAME 180 187, LOG_LOGOPT 228 231,
    USR_SECL 268 275, ACC_RES_NAME 282 536, ACC_REQUEST 538 545, ACC_GRANT 547 554,
    ACC_VOL 560 565, ACC_CLASS 574 581, ACC_TYPE 592 599, ACC_NAME 601 846, ACC_OWN_ID 848 855,
    ACC_UTK_TRUSTED 1197 1200, ACC_UTK_SESSTYPE 1202 1209, ACC_UTK_PRIV 1221 1224,
    ACC_UTK_SPOE 1271 1278, ACC_UTK_SPCLASS 1280 1287,
}

/// The first column of the user token.
pub(super) const USER_TOKEN: usize = 1152;

/// Columns between the fields that decide. Text in one of them shows that the fields have moved.
const GAPS: [usize; 11] = [58, 67, 76, 281, 537, 546, 559, 573, 582, 600, 847];

/// The qualifiers of event 2, in the order of their numbers.
const QUALIFIERS: [(&str, Answer, Basis); 16] = [
    ("SUCCESS", Answer::Allowed, Basis::Normal),
    ("INSAUTH", Answer::Denied, Basis::Normal),
    ("PRFNFND", Answer::Denied, Basis::Normal),
    ("WARNING", Answer::Warning, Basis::Normal),
    ("FPROTALL", Answer::Denied, Basis::Normal),
    ("WPROTALL", Answer::NotProtected, Basis::Normal),
    ("INSCATG", Answer::Denied, Basis::Label),
    ("INSSECL", Answer::Denied, Basis::Label),
    ("WSECLM", Answer::Warning, Basis::Label),
    ("WINSSECL", Answer::Warning, Basis::Label),
    ("WNOTCAT", Answer::Allowed, Basis::Normal),
    ("NOTCAT", Answer::Denied, Basis::OtherRule),
    ("PRFNFDAI", Answer::Denied, Basis::OtherRule),
    ("WINSCATG", Answer::Warning, Basis::Label),
    ("WNONMAIN", Answer::Allowed, Basis::OtherRule),
    ("PGMBASIC", Answer::Allowed, Basis::OtherRule),
];

/// The check that one line records.
pub(super) fn parse(line: &str) -> Result<LoggedAccess, SkipReason> {
    Row::new(line).access()
}

/// A line, cut by columns. A column is one character, however many bytes that has become.
struct Row<'a> {
    text: &'a str,
    /// Where each character starts. It is empty for ASCII.
    offsets: Vec<usize>,
}

impl<'a> Row<'a> {
    fn new(text: &'a str) -> Self {
        let offsets = (!text.is_ascii()).then(|| text.char_indices().map(|(at, _)| at).collect());
        Self { text, offsets: offsets.unwrap_or_default() }
    }

    fn access(&self) -> Result<LoggedAccess, SkipReason> {
        self.check_shape()?;
        if self.is_yes(USER_NDFND) {
            return Err(SkipReason::UndefinedUser);
        }
        let resource = self.required(ACC_RES_NAME, printable)?;
        if self.text(ACC_TYPE) == "RESOURCE" && resource.contains(['*', '%']) {
            return Err(SkipReason::GenericName);
        }
        let class = self.required(ACC_CLASS, |text| text.parse().ok())?;
        let level = |text: &str| text.parse::<Access>().ok();
        let held = level(self.text(ACC_GRANT));
        let (answer, profile, basis) = self.decision(class, held)?;
        let volume = self.optional(ACC_VOL, |text| text.parse().ok())?;
        Ok(LoggedAccess {
            time: self.time()?,
            system: self.text(SYSTEM_SMFID).parse().ok(),
            session: self.session(basis)?,
            class,
            resource,
            access: self.required(ACC_REQUEST, |it| level(it).filter(|&it| it > Access::None))?,
            volume: volume.filter(|_| class == ClassName::DATASET),
            answer,
            profile,
            held,
            basis,
        })
    }

    /// Fails unless this is an ACCESS record with its fields in place.
    fn check_shape(&self) -> Result<(), SkipReason> {
        let event = self.text(EVENT_TYPE);
        let has_header =
            matches!(self.text(TIME_WRITTEN).as_bytes(), [_, _, b':', _, _, b':', _, _]);
        let is_command = |code: EventCode| code.is_command() && code.name() == Some(event);
        let is_filled = |&column: &usize| !self.text(Field("", column, column)).is_empty();
        Err(match event {
            "ACCESS" if !has_header && self.text.len() > TIME_WRITTEN.2 => SkipReason::Shifted,
            "ACCESS" if GAPS.iter().any(is_filled) => SkipReason::Shifted,
            "ACCESS" if self.text.len() < ACC_CLASS.1 => SkipReason::CutShort,
            "ACCESS" => return Ok(()),
            _ if !has_header || !is_word(event) => SkipReason::NotARecord,
            "JOBINIT" => SkipReason::SignOn,
            _ if (0..=u8::MAX).map(EventCode).any(is_command) => SkipReason::Command,
            _ => SkipReason::OtherEvent,
        })
    }

    fn time(&self) -> Result<DateTime, SkipReason> {
        let date = self.required(DATE_WRITTEN, |text| text.parse::<Date>().ok())?;
        Ok(date.to_datetime(self.required(TIME_WRITTEN, |text| text.parse::<Time>().ok())?))
    }

    fn session(&self, basis: Basis) -> Result<Session, SkipReason> {
        let user = self.required(EVT_USER_ID, |text| text.parse().ok())?;
        let from_token = self.text(ACC_UTK_SPCLASS).parse::<PortKind>().ok();
        let port = from_token
            .and_then(|kind| Port::new(kind, self.text(ACC_UTK_SPOE)).ok())
            .or_else(|| Port::new(PortKind::Terminal, self.text(TERM)).ok());
        // The name of the procedure is not logged. It is the job's, unless START gave another.
        let is_started =
            basis == Basis::Trusted || self.text(ACC_UTK_SESSTYPE).starts_with("START");
        let job = self.text(JOB_NAME).parse::<ShortName>().ok().filter(|_| is_started);
        Ok(Session {
            group: self.optional(EVT_GRP_ID, |text| text.parse().ok())?,
            label: self.optional(USR_SECL, |text| text.parse().ok())?,
            port,
            started_task: job.map(|job| StartedTask { member: job, job }),
            ..Session::new(user)
        })
    }

    /// What RACF answered, by which profile, and on what basis.
    fn decision(
        &self,
        class: ClassName,
        held: Option<Access>,
    ) -> Result<(Answer, LoggedProfile, Basis), SkipReason> {
        let given = self.text(EVENT_QUAL);
        let by_number = || QUALIFIERS.get(given.parse::<usize>().ok()?);
        let known = QUALIFIERS.iter().find(|(word, ..)| *word == given).or_else(by_number);
        let &(qualifier, answer, basis) = known.ok_or(SkipReason::UnknownQualifier)?;

        let any = |fields: &[Field]| fields.iter().any(|&field| self.is_yes(field));
        let is_data_set = class == ClassName::DATASET;
        let basis = match qualifier {
            _ if any(&[AUTH_EXIT]) => Basis::Exit,
            _ if any(&[AUTH_FAILSFT, AUTH_BYPASS]) => Basis::Bypass,
            "SUCCESS" if any(&[AUTH_TRUSTED, ACC_UTK_TRUSTED, ACC_UTK_PRIV]) => Basis::Trusted,
            "SUCCESS" if any(&[AUTH_OPER]) => Basis::Operations,
            // The data set is marked as RACF-indicated on its volume, and has no profile.
            "PRFNFND" if is_data_set => Basis::OtherRule,
            _ => basis,
        };
        // SUCCESS is also logged for a resource that has no profile, if an option asks for that.
        let is_unprotected = (qualifier, basis) == ("SUCCESS", Basis::Normal)
            && held <= Some(Access::None)
            && any(&[LOG_LOGOPT, LOG_USER, LOG_ALWAYS])
            && !any(&[LOG_ACCESS]);
        let profile = match (self.optional(ACC_NAME, printable)?, qualifier) {
            (Some(name), _) => LoggedProfile::Named(name),
            (_, "PRFNFND" | "FPROTALL" | "WPROTALL" | "PRFNFDAI") => LoggedProfile::Absent,
            _ if !self.text(ACC_OWN_ID).is_empty() => LoggedProfile::Discrete,
            _ if is_unprotected => return Ok((Answer::NotProtected, LoggedProfile::Absent, basis)),
            (_, "INSAUTH") if is_data_set && basis == Basis::Normal => LoggedProfile::Discrete,
            _ => LoggedProfile::NotGeneric,
        };
        Ok((answer, profile, basis))
    }

    fn required<T>(&self, field: Field, read: impl Fn(&str) -> Option<T>) -> Result<T, SkipReason> {
        self.optional(field, read)?.ok_or(SkipReason::BadField(field.0))
    }

    fn optional<T>(
        &self,
        field: Field,
        read: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<T>, SkipReason> {
        let text = Some(self.text(field)).filter(|text| !text.is_empty());
        text.map(|text| read(text).ok_or(SkipReason::BadField(field.0))).transpose()
    }

    fn is_yes(&self, field: Field) -> bool {
        self.text(field) == "YES"
    }

    /// A field without its padding. One that lies past the end of the line is blank.
    fn text(&self, Field(_, start, end): Field) -> &'a str {
        let offset = |columns: usize| match self.offsets.as_slice() {
            [] => columns.min(self.text.len()),
            offsets => offsets.get(columns).copied().unwrap_or(self.text.len()),
        };
        self.text.get(offset(start - 1)..offset(end)).unwrap_or_default().trim_ascii_end()
    }
}

/// A name that starts in its first column and has no control characters.
fn printable(text: &str) -> Option<String> {
    (!text.starts_with(' ') && !text.contains(char::is_control)).then(|| text.into())
}

/// Whether it can be the name of an event. A damaged ACCESS must not pass for another event.
fn is_word(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|it| it.is_ascii_graphic() && !it.is_ascii_lowercase())
}
