//! Where a cluster's PostgreSQL is, and how to trust it.

use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::{fmt, fs};

use percent_encoding::percent_decode_str;
use rustls::ClientConfig;
use tokio_postgres::Config;
use tokio_postgres::config::{Host, SslMode, TargetSessionAttrs};

use super::session::describe;
use super::tls::TlsFiles;
use crate::Error;

/// The address of a cluster's PostgreSQL database. Its password never prints.
#[derive(Clone)]
pub struct Cluster {
    /// One for each host, so that a host that hangs cannot keep the next from being tried.
    hosts: Vec<Config>,
    tls: TlsFiles,
    password_file: Option<PathBuf>,
}

impl Cluster {
    /// Reads `postgres://user@host1:5432,host2/database?sslmode=...&sslrootcert=FILE`.
    ///
    /// TLS is required unless the host is this machine or the URL says `sslmode=disable`, and always
    /// checks the server's certificate and name. `sslcert` and `sslkey` name a client certificate.
    pub fn parse(url: &str) -> Result<Self, Error> {
        let rest = url.strip_prefix("postgres://").or_else(|| url.strip_prefix("postgresql://"));
        let rest = rest.ok_or_else(|| bad("it must start with postgres://"))?;
        let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (authority, database) = rest.split_once('/').unwrap_or((rest, ""));
        let hosts = authority.rsplit('@').next().unwrap_or(authority);
        let user = authority.strip_suffix(hosts).unwrap_or_default();

        let (mut mode, mut tls, mut others) = (None, TlsFiles::default(), Vec::new());
        let decoded = |file| Some(percent_decode_str(file).decode_utf8_lossy().into_owned());
        for parameter in query.split('&').filter(|parameter| !parameter.is_empty()) {
            match parameter.split_once('=') {
                Some(("sslmode", value)) => mode = Some(ssl_mode(value)?),
                Some(("sslrootcert", file)) => tls.roots = decoded(file),
                Some(("sslcert", file)) => tls.certificate = decoded(file),
                Some(("sslkey", file)) => tls.key = decoded(file),
                _ => others.push(parameter),
            }
        }
        if mode == Some(SslMode::Disable) && tls.certificate.is_some() {
            return Err(bad("sslcert needs TLS, but it says sslmode=disable"));
        }
        let mode =
            mode.or(tls.roots.as_ref().or(tls.certificate.as_ref()).map(|_| SslMode::Require));
        let query = others.join("&");
        let one = |host| configure(&format!("postgres://{user}{host}/{database}?{query}"), mode);
        let hosts = hosts.split(',').map(one).collect::<Result<_, _>>()?;
        tls.load(false).map_err(bad)?;
        Ok(Self { hosts, tls, password_file: None })
    }

    /// Uses `password` in place of any that the URL had.
    pub fn set_password(&mut self, password: &str) {
        self.password_file = None;
        for host in &mut self.hosts {
            host.password(password);
        }
    }

    /// Takes the password from `file` at each connection, so that it can be changed without a
    /// restart. It fails if the file cannot be read now.
    pub fn set_password_file(&mut self, file: &Path) -> Result<(), Error> {
        read_password(file)?;
        self.password_file = Some(file.into());
        Ok(())
    }

    /// The hosts to try and the TLS settings, from the files as they are now.
    pub(super) fn load(&self) -> Result<(Vec<Config>, ClientConfig), String> {
        let mut hosts = self.hosts.clone();
        if let Some(file) = &self.password_file {
            let password = read_password(file).map_err(|error| error.to_string())?;
            for host in &mut hosts {
                host.password(&password);
            }
        }
        let uses_tls = hosts.iter().any(|host| host.get_ssl_mode() != SslMode::Disable);
        Ok((hosts, self.tls.load(uses_tls)?))
    }
}

/// The hosts alone.
impl fmt::Display for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.hosts.iter().map(host_name).collect::<Vec<_>>().join(","))
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Cluster({self})")
    }
}

fn read_password(file: &Path) -> Result<String, Error> {
    let text = fs::read_to_string(file).map_err(Error::io("read", file))?;
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']).into())
}

pub(super) fn host_name(config: &Config) -> String {
    let port = config.get_ports().first().copied().unwrap_or(5432);
    match config.get_hosts().first() {
        Some(Host::Tcp(name)) => format!("{name}:{port}"),
        Some(Host::Unix(folder)) => format!("{}:{port}", folder.display()),
        None => String::new(),
    }
}

fn configure(url: &str, mode: Option<SslMode>) -> Result<Config, Error> {
    let mut config: Config = url.parse().map_err(|error| bad(describe(&error)))?;
    if config.get_hosts().is_empty() {
        return Err(bad("it names no host"));
    }
    if config.get_target_session_attrs() == TargetSessionAttrs::ReadOnly {
        return Err(bad("safd needs the primary, not target_session_attrs=read-only"));
    }
    let is_local = config.get_hostaddrs().iter().all(IpAddr::is_loopback)
        && config.get_hosts().iter().all(|host| match host {
            Host::Tcp(name) => {
                name == "localhost" || name.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
            }
            Host::Unix(_) => true,
        });
    config.ssl_mode(mode.unwrap_or(if is_local { SslMode::Disable } else { SslMode::Require }));
    // The session tells a standby from a primary that is only read-only, which this setting cannot.
    config.target_session_attrs(TargetSessionAttrs::Any);
    if config.get_application_name().is_none() {
        config.application_name("safd");
    }
    Ok(config)
}

fn ssl_mode(value: &str) -> Result<SslMode, Error> {
    match value {
        "disable" => Ok(SslMode::Disable),
        "require" | "verify-ca" | "verify-full" => Ok(SslMode::Require),
        _ => Err(bad("password hashes cross this link, so sslmode must be verify-full or disable")),
    }
}

fn bad(cause: impl Into<String>) -> Error {
    Error::BadClusterUrl(cause.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tls_is_required_of_every_host_but_this_machine() {
        use SslMode::{Disable, Require};
        for (url, hosts, modes) in [
            (
                "postgres://u:secret@a.test,127.0.0.1:6/db",
                "a.test:5432,127.0.0.1:6",
                &[Require, Disable][..],
            ),
            ("postgresql://a.test?sslmode=disable", "a.test:5432", &[Disable]),
            ("postgres://localhost/db?sslmode=verify-full", "localhost:5432", &[Require]),
            ("postgres:///db?host=/run/postgresql&port=7", "/run/postgresql:7", &[Disable]),
        ] {
            let cluster = Cluster::parse(url).unwrap();
            assert_eq!(format!("{cluster:?}"), format!("Cluster({hosts})"));
            assert_eq!(cluster.hosts.iter().map(Config::get_ssl_mode).collect::<Vec<_>>(), modes);
        }
    }

    #[test]
    fn a_bad_url_says_why_without_its_password() {
        for (url, cause) in [
            ("host=a password=secret", "must start with postgres://"),
            ("postgres://u:secret@/db", "names no host"),
            ("postgres://u:secret@a.test:port/db", "port"),
            ("postgres://u:secret@a.test/db?sslmode=prefer", "verify-full or disable"),
            ("postgres://u:secret@a.test/db?colour=red", "colour"),
            ("postgres://u:secret@a.test/db?sslrootcert=missing.pem", "cannot read sslrootcert"),
            ("postgres://u:secret@a.test/db?sslkey=a.key", "sslcert and sslkey go together"),
            ("postgres://u:secret@a.test/db?sslcert=a.pem&sslkey=a.key", "cannot read sslcert"),
            ("postgres://u:secret@a.test/db?sslcert=a.pem&sslmode=disable", "needs TLS"),
        ] {
            let error = Cluster::parse(url).unwrap_err().to_string();
            assert!(error.contains(cause) && !error.contains("secret"), "{url}: {error}");
        }
    }
}
