//! The Unix socket's file.

use std::fs::{self, Permissions};
use std::os::unix::fs::{FileTypeExt, PermissionsExt, chown};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use tokio::net::UnixListener;

use crate::config::listeners::Settings;

/// A listening socket, whose file goes when it does.
#[derive(Debug)]
pub(crate) struct Socket {
    pub(super) listener: UnixListener,
    pub(super) path: PathBuf,
}

impl Socket {
    pub(super) fn bind(settings: &Settings, data: &Path) -> anyhow::Result<Self> {
        let path = settings.socket_path(data);
        Self::bind_at(&path, settings, data)
            .with_context(|| format!("cannot listen on {}", path.display()))
    }

    fn bind_at(path: &Path, settings: &Settings, data: &Path) -> anyhow::Result<Self> {
        if let Ok(left) = fs::symlink_metadata(path) {
            ensure!(left.file_type().is_socket(), "something other than a socket is there");
            ensure!(UnixStream::connect(path).is_err(), "another program is listening there");
            fs::remove_file(path)?;
        }
        let socket = Self { listener: UnixListener::bind(path)?, path: path.into() };

        if let Some(group) = &settings.socket_group {
            chown(path, None, Some(group_id(group)?)).context("cannot set its group")?;
        }
        let default_mode = if settings.socket_group.is_some() { 0o660 } else { 0o600 };
        let mode = settings.socket_mode.unwrap_or(default_mode);
        fs::set_permissions(path, Permissions::from_mode(mode))?;
        if mode & 0o077 != 0 && settings.socket.is_none() {
            // Others must pass through the data folder. All else in it is in private subfolders.
            fs::set_permissions(data, Permissions::from_mode(0o711))?;
        }
        Ok(socket)
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        // A file that stays behind is replaced at the next start.
        let _ = fs::remove_file(&self.path);
    }
}

/// The group with this name or number.
pub(crate) fn group_id(group: &str) -> anyhow::Result<u32> {
    if let Ok(number) = group.parse() {
        return Ok(number);
    }
    let found = nix::unistd::Group::from_name(group)?;
    Ok(found.with_context(|| format!("there is no group {group:?}"))?.gid.as_raw())
}
