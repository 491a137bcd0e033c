//! The route table: which check stands for which HTTP request.

mod target;
mod template;
#[cfg(test)]
mod tests;
mod values;

use anyhow::{bail, ensure};
use racf_core::{Access, ClassName, ShortName};
use serde::Deserialize;

use self::target::Target;
use self::template::{Case, Fit, PathTemplate, Period, ResourceTemplate};
use self::values::{Host, Methods};
pub(crate) use self::values::{Level, Parsed};

/// The config file's `[[route]]` tables, in order.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "Vec<toml::Table>")]
pub struct Routes(Vec<Route>);

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Route {
    host: Option<Parsed<Host>>,
    method: Option<Methods>,
    path: Parsed<PathTemplate>,
    #[serde(default)]
    case: Case,
    period: Option<Parsed<Period>>,
    class: Parsed<ClassName>,
    resource: Parsed<ResourceTemplate>,
    access: Level,
    application: Option<Parsed<ShortName>>,
    #[serde(default)]
    anonymous: bool,
}

/// What a request needs.
#[derive(Debug)]
pub struct RequiredAccess {
    pub(crate) class: ClassName,
    /// The resource's name, with the values from the path filled in.
    pub resource: String,
    pub(crate) access: Access,
    /// The application that the end user must have signed on to.
    pub(crate) application: Option<ShortName>,
    /// A request without credentials is the default user's.
    pub(crate) anonymous: bool,
}

/// Why no check stands for a request.
#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
#[allow(missing_docs, reason = "each variant has its message")]
pub enum Unroutable {
    #[error("no route matches the request")]
    NoRoute,
    #[error("the host is malformed")]
    Host,
    #[error("the path does not start with /, or has a character that must be encoded")]
    Malformed,
    #[error("the path has an empty segment")]
    EmptySegment,
    #[error("the path has a dot segment")]
    DotSegment,
    #[error("the path has a ; parameter")]
    Parameter,
    #[error("the path has an encoded slash or backslash")]
    EncodedSlash,
    #[error("the path is encoded twice")]
    DoubleEncoding,
    #[error("the path has a broken or needless escape")]
    Escape,
    #[error("the path differs from a route's only by case")]
    LiteralCase,
    #[error("a path value has a character other than a letter, a digit or one of - _ @ # $")]
    ValueCharacter,
    #[error("a path value has a period, which its route does not take")]
    ValuePeriod,
    #[error("a path value ends in a period, or has the character that stands for one")]
    AmbiguousPeriod,
    #[error("a path value is not in the case that its route takes")]
    ValueCase,
}

impl TryFrom<Vec<toml::Table>> for Routes {
    type Error = String;

    /// Reads them one by one, so that an error can say which is at fault.
    fn try_from(tables: Vec<toml::Table>) -> Result<Self, String> {
        let read = |(table, number): (toml::Table, usize)| {
            table.try_into().map_err(|error: toml::de::Error| {
                format!("route {number}: {}", error.to_string().trim_end().replace('\n', " "))
            })
        };
        tables.into_iter().zip(1..).map(read).collect::<Result<_, _>>().map(Self)
    }
}

impl Routes {
    /// Checks what no single key can show.
    pub fn check(&self, has_default_user: bool) -> anyhow::Result<()> {
        for (index, route) in self.0.iter().enumerate() {
            let (path, number) = (&route.path.0, index + 1);
            if let Some(name) = route.resource.0.variables().find(|name| !path.binds(name)) {
                bail!(
                    "route {number} ({path}): its resource uses {{{name}}}, which its path lacks"
                );
            }
            if let Some(earlier) = self.0.iter().take(index).position(|e| e.covers(route)) {
                bail!("route {number} ({path}) can never match: route {} covers it", earlier + 1);
            }
            ensure!(
                route.period.is_none() || route.resource.0.variables().next().is_some(),
                "route {number} ({path}): `period` needs a resource that uses a path value"
            );
            ensure!(
                has_default_user || !route.anonymous,
                "route {number} ({path}): `anonymous` needs --default-user"
            );
            ensure!(
                route.application.is_none() || !route.anonymous,
                "route {number} ({path}): an anonymous user cannot sign on to an `application`"
            );
        }
        Ok(())
    }

    /// Each route's number, counted from 1, and its class.
    pub(crate) fn classes(&self) -> impl Iterator<Item = (usize, ClassName)> {
        (1..).zip(self.0.iter().map(|route| route.class.0))
    }

    /// The first route that matches decides. A request that only nearly matches one is refused,
    /// since the service may take it for that route's while a later, laxer route would check it.
    pub fn need(
        &self,
        (host, method, uri): (&str, &str, &str),
        keeps_case: impl Fn(ClassName) -> bool,
    ) -> Result<RequiredAccess, Unroutable> {
        let target = Target::parse(host, uri)?;
        let candidates = self.0.iter().filter(|route| {
            route.host.as_ref().is_none_or(|own| own.0.matches(&target.host))
                && route.method.as_ref().is_none_or(|own| own.matches(method))
        });
        for route in candidates {
            match route.path.0.fit(&target.segments) {
                Fit::No => continue,
                Fit::ButForCase => return Err(Unroutable::LiteralCase),
                Fit::Yes => {}
            }
            let class = route.class.0;
            let value = |name: &str| {
                let value = route.path.0.value(name, &target.segments).unwrap_or_default();
                let value = template::spell(value, route.period.map(|period| period.0))?;
                route.case.admit(value, keeps_case(class))
            };
            return Ok(RequiredAccess {
                class,
                resource: route.resource.0.fill(value)?,
                access: route.access.0,
                application: route.application.map(|name| name.0),
                anonymous: route.anonymous,
            });
        }
        Err(Unroutable::NoRoute)
    }
}

impl Route {
    /// Whether every request that matches `other` stops at this route.
    fn covers(&self, other: &Self) -> bool {
        fn wider<T>(own: &Option<T>, other: &Option<T>, covers: fn(&T, &T) -> bool) -> bool {
            own.as_ref().is_none_or(|own| other.as_ref().is_some_and(|other| covers(own, other)))
        }
        wider(&self.host, &other.host, |own, other| own.0.covers(&other.0))
            && wider(&self.method, &other.method, Methods::covers)
            && self.path.0.covers(&other.path.0)
    }
}
