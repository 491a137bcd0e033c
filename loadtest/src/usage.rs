//! What a process uses, as Linux's /proc tells it.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};

/// The unit of /proc's times, USER_HZ, which Linux keeps fixed whatever its own tick is.
const TICK: Duration = Duration::from_millis(10);
const MEGABYTE: f64 = 1e6;

/// The processor time of all its threads so far.
pub(crate) fn cpu_time(process_id: u32) -> Result<Duration> {
    let stat = read(process_id, "stat")?;
    // The program's name may hold anything, so count from its end to utime and stime.
    let after_name = stat.rsplit(')').next().unwrap_or_default();
    let ticks = after_name.split_whitespace().skip(11).take(2).map(str::parse::<u32>);
    Ok(TICK * ticks.sum::<Result<u32, _>>()?)
}

/// Its resident memory, in megabytes.
pub fn resident_mb(process_id: u32) -> Result<f64> {
    status_mb(process_id, "VmRSS:")
}

/// The most resident memory that it has had, in megabytes.
pub(crate) fn peak_resident_mb(process_id: u32) -> Result<f64> {
    status_mb(process_id, "VmHWM:")
}

/// What it has written to storage so far, in megabytes. Files on tmpfs do not count.
pub(crate) fn written_mb(process_id: u32) -> Result<f64> {
    let io = read(process_id, "io")?;
    let value = io.lines().find_map(|line| line.strip_prefix("write_bytes:"));
    let value = value.with_context(|| format!("process {process_id} shows no write_bytes"))?;
    Ok(value.trim().parse::<f64>()? / MEGABYTE)
}

/// Its open files and sockets.
pub(crate) fn descriptors(process_id: u32) -> Result<usize> {
    let path = format!("/proc/{process_id}/fd");
    Ok(fs::read_dir(&path).with_context(|| format!("reading {path}"))?.count())
}

/// The size of the files under `path`, in megabytes.
pub(crate) fn disk_mb(path: &Path) -> io::Result<f64> {
    let size = fs::symlink_metadata(path).and_then(|metadata| match metadata.is_dir() {
        true => fs::read_dir(path)?.map(|entry| disk_mb(&entry?.path())).sum(),
        false => Ok(metadata.len() as f64 / MEGABYTE),
    });
    // The daemon removes files while they are being counted.
    size.or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(0.0) } else { Err(error) })
}

fn status_mb(process_id: u32, label: &str) -> Result<f64> {
    let status = read(process_id, "status")?;
    let value = status.lines().find_map(|line| line.strip_prefix(label)?.strip_suffix("kB"));
    let value = value.with_context(|| format!("process {process_id} shows no {label}"))?;
    Ok(value.trim().parse::<f64>()? * 1024.0 / MEGABYTE)
}

fn read(process_id: u32, file: &str) -> Result<String> {
    let path = format!("/proc/{process_id}/{file}");
    fs::read_to_string(&path).with_context(|| format!("reading {path}, which needs Linux"))
}
