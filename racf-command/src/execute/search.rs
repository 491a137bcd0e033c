//! SEARCH.

use std::fmt;

use racf_core::{
    Access, Acee, Class, ClassName, Group, Id, Profile, ProfileKey, Session, ShortName, User,
};

use super::Execution;
use super::pending::Plan;
use crate::Message;
use crate::refusal::Result;
use crate::syntax::{Given, Word, quote, word_spans};

/// One condition on what is found.
type Test<'t, T> = Box<dyn Fn(&T) -> bool + 't>;

impl<'a> Execution<'a, '_> {
    pub(super) fn search(&mut self) -> Result<()> {
        let class = self.class_or_data_set("CLASS")?;
        let ids = |mut ids: Vec<Id>| {
            ids.sort();
            ids.iter().map(|id| ProfileKey::discrete(class.name(), id.as_str())).collect()
        };
        let mut found: Vec<ProfileKey> = match class.name() {
            ClassName::USER => ids(self.search_users()?),
            ClassName::GROUP => ids(self.search_groups()?),
            _ => self.search_profiles(class)?,
        };
        let named = self.name_test(class)?;
        found.retain(|key| named(&key.name));
        let clist = self.operands.get("CLIST");
        let will_run = clist.is_some() && self.tso.keeps_search_output;
        let has_mask = self.operands.last_of(&["MASK", "FILTER"]).is_some();
        let user = self.context.issuer.user;
        // RACF's default. Without it, the commands would reach profiles that they miss on z/OS.
        if will_run && !has_mask && class.name() == ClassName::DATASET {
            found.retain(|key| key.name.starts_with(user.as_str()));
            self.say(Message::note(format!("the mask is {user}; NOMASK searches every name")));
        }
        if found.is_empty() {
            self.note_minor_error();
        }
        if let Some(given) = clist {
            // A refusal must come before anything is listed. The commands are made again later.
            commands(given, &[])?;
            found.chunks(1024).try_for_each(|some| commands(given, some).map(drop))?;
            if will_run {
                let output = SearchOutput { template: Template::of(given)?, found: found.clone() };
                self.tso.write_search_output(user, Some(output));
            }
        }
        let shows_names = clist.is_none() || self.operands.switch("LIST") == Some(true);
        self.report.plan = Some(Plan::search(class.name(), found, shows_names, clist.is_some()));
        Ok(())
    }

    fn search_users(&self) -> Result<Vec<Id>> {
        let classified = self.classification_test()?;
        let (uid, age) = (self.operands.parse::<u32>("UID")?, self.operands.parse::<i64>("AGE")?);
        let idle_days = |user: &User| {
            let used = user.last_access.map_or(user.created, |moment| moment.date());
            self.today.duration_since(used).as_hours() / 24
        };
        let found = self.before.users().filter(|user| {
            classified(&user.classification)
                && uid.is_none_or(|uid| user.unix_uid() == Some(uid))
                && age.is_none_or(|age| idle_days(user) >= age)
                && self.guard.list_user(user).is_ok()
        });
        Ok(found.map(|user| user.id).collect())
    }

    fn search_groups(&self) -> Result<Vec<Id>> {
        let gid = self.operands.word("GID").map(|word| word.text.as_str());
        let age = self.operands.parse::<i64>("AGE")?;
        let found = self.before.groups().filter(|group: &&Group| {
            (gid.is_none() || group.extras.field("OMVS", "GID") == gid)
                && age.is_none_or(|age| {
                    self.today.duration_since(group.created).as_hours() / 24 >= age
                })
                && self.guard.list_group(group).is_ok()
        });
        Ok(found.map(|group| group.id).collect())
    }

    fn search_profiles(&self, class: &Class) -> Result<Vec<ProfileKey>> {
        let operands = self.operands;
        let classified = self.classification_test()?;
        let is_of_kind = self.kind_test(class);
        let (warning, level) = (operands.has("WARNING"), operands.parse::<u8>("LEVEL")?);
        let volumes: Vec<ShortName> =
            operands.words("VOLUME").iter().map(Word::parse).collect::<Result<_>>()?;

        let other = operands.word("USER").map(|word| Ok((word, self.user(word)?))).transpose()?;
        let session = other
            .map(|(word, user)| self.guard.list_user(user).map(|_| (word, Session::new(user.id))));
        let session = session.transpose()?;
        let acee = session.as_ref().map(|(word, session)| {
            Acee::build(self.before, session, self.today).map_err(|why| word.invalid(why))
        });
        let acee = acee.transpose()?;
        let reaches = |acee: Acee, profile: &Profile| {
            profile.owner == acee.user().id || acee.access_to(profile) >= Access::Read
        };
        let found = class.sorted_profiles().into_iter().filter(|profile| {
            is_of_kind(profile)
                && (profile.warning || !warning)
                && level.is_none_or(|level| level == profile.details().level)
                && classified(&profile.details().classification)
                && (volumes.is_empty() || volumes.iter().any(|&volume| profile.is_on(volume)))
                && acee.is_none_or(|acee| reaches(acee, profile))
                && self.guard.list_profile(profile, false).is_ok()
        });
        Ok(found.map(|profile| profile.key.clone()).collect())
    }

    /// MASK(start within) or FILTER(pattern).
    fn name_test(&self, class: &Class) -> Result<Test<'static, str>> {
        let asis = class.descriptor().is_some_and(|rules| rules.case_asis);
        let spell =
            |word: &Word| if asis { word.text.clone() } else { word.text.to_ascii_uppercase() };
        let Some(given) = self.operands.last_of(&["MASK", "FILTER"]) else {
            return Ok(Box::new(|_| true));
        };
        let mut texts = given.values.iter().map(spell);
        let (first, within) = (texts.next().unwrap_or_default(), texts.next().unwrap_or_default());
        if texts.next().is_some() {
            return Err(
                given.refusal("MASK takes what a name starts with, and what it holds after that")
            );
        }
        if given.name == "FILTER" {
            return Ok(Box::new(move |name| filter_matches(&first, name)));
        }
        let start = if first == "*" { String::new() } else { first };
        Ok(Box::new(move |name| {
            name.strip_prefix(&start).is_some_and(|rest| rest.contains(&within))
        }))
    }
}

/// CLIST('before' 'after'): a command for each name, as the listing shows them.
pub(super) fn commands(given: &Given, found: &[ProfileKey]) -> Result<String> {
    let template = Template::of(given)?;
    let command = |key: &ProfileKey| match template.command(key) {
        Some(command) => Ok(command + "\n"),
        None => Err(given
            .refusal(format!("{} would not stay one value there", key.name.escape_debug()))
            .fix("put the word that gets the name in quotes, each written as ''")),
    };
    found.iter().map(command).collect()
}

/// What RACF would write to a data set. Each command is made when EXEC comes to it.
pub(crate) struct SearchOutput {
    template: Template,
    found: Vec<ProfileKey>,
}

impl SearchOutput {
    pub(crate) fn len(&self) -> usize {
        self.found.len()
    }

    pub(crate) fn command(&self, position: usize) -> Option<String> {
        // SEARCH has checked that each name fits the template.
        self.found.get(position).map(|key| self.template.command(key).unwrap_or_default())
    }
}

/// The commands may hold a password.
impl fmt::Debug for SearchOutput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SearchOutput").field("commands", &self.len()).finish_non_exhaustive()
    }
}

/// The two texts of CLIST.
struct Template {
    before: String,
    after: String,
    place: Place,
}

impl Template {
    fn of(given: &Given) -> Result<Self> {
        if given.values.len() > 2 {
            let text = "CLIST takes the text before each name, and the text after it";
            return Err(given.refusal(text));
        }
        let text = |at: usize| given.values.get(at).map(|it| it.text.clone()).unwrap_or_default();
        let (before, after) = (text(0), text(1));
        Ok(Self { place: Place::between(&before, &after), before, after })
    }

    fn command(&self, key: &ProfileKey) -> Option<String> {
        Some(format!("{}{}{}", self.before, self.place.spell(key)?, self.after))
    }
}

/// Where the texts of CLIST put each name.
#[derive(Clone, Copy)]
enum Place {
    InQuotes,
    WholeWord,
    PartOfWord,
    InComment,
}

impl Place {
    fn between(before: &str, after: &str) -> Self {
        let (command, at) = (format!("{before}N{after}"), before.len());
        match word_spans(&command).find(|word| word.whole.contains(&at)) {
            Some(word) if word.is_quoted_at(at) => Self::InQuotes,
            // A slash may follow a closing quote, as in `'A.**'/READ`.
            Some(word)
                if word.whole.start == at && (word.whole.len() == 1 || after.starts_with('/')) =>
            {
                Self::WholeWord
            }
            Some(_) => Self::PartOfWord,
            None => Self::InComment,
        }
    }

    /// The name, written so that it cannot pass for an operand or for another command.
    fn spell(self, key: &ProfileKey) -> Option<String> {
        let is_safe = |c: char| c.is_ascii_alphanumeric() || "#$@._%*&-".contains(c);
        // A first star could start a comment after a slash, and a final `-` continues a line.
        let is_plain =
            key.name.chars().all(is_safe) && !key.name.starts_with('*') && !key.name.ends_with('-');
        let is_id = [ClassName::USER, ClassName::GROUP].contains(&key.class);
        let quoted = quote(&key.name);
        match self {
            Self::InQuotes => Some(quoted.strip_prefix('\'')?.strip_suffix('\'')?.into()),
            Self::WholeWord if !(is_id && is_plain) => Some(quoted),
            Self::WholeWord | Self::PartOfWord => is_plain.then(|| key.name.to_string()),
            Self::InComment => Some(quoted.replace("*/", "* /")),
        }
    }
}

/// In a filter `%` is a character, `*` any characters of a qualifier, and `**` any qualifiers.
fn filter_matches(filter: &str, name: &str) -> bool {
    let qualifiers =
        |text: &str| text.split('.').map(|part| part.chars().collect()).collect::<Vec<Vec<char>>>();
    let qualifier_fits = |wanted: &Vec<char>, given: &Vec<char>| {
        wildcard(wanted, given, |&c| c == '*', |&wanted, &given| wanted == '%' || wanted == given)
    };
    wildcard(&qualifiers(filter), &qualifiers(name), |part| *part == ['*', '*'], qualifier_fits)
}

/// Matches a sequence in which a star stands for any run of items. It only ever goes back to the last
/// star, so it takes at most quadratic time.
fn wildcard<T>(
    pattern: &[T],
    text: &[T],
    is_star: fn(&T) -> bool,
    fits: impl Fn(&T, &T) -> bool,
) -> bool {
    let (mut wanted, mut given, mut retry) = (0, 0, None);
    while let Some(item) = text.get(given) {
        match (pattern.get(wanted), retry) {
            (Some(part), _) if is_star(part) => {
                wanted += 1;
                retry = Some((wanted, given));
            }
            (Some(part), _) if fits(part, item) => (wanted, given) = (wanted + 1, given + 1),
            (_, Some((after_star, start))) => {
                (wanted, given) = (after_star, start + 1);
                retry = Some((wanted, given));
            }
            (_, None) => return false,
        }
    }
    pattern.iter().skip(wanted).all(is_star)
}
