//! The README and the pages that walk through an example say what the programs really print.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::harness::{Daemon, finish, repository};

/// Where the pages listen. A test takes any free port in its place.
const TLS_ADDRESS: &str = "127.0.0.1:7443";

#[test]
fn the_readme_prints_what_it_shows() {
    follow("README.md");
}

#[test]
fn the_page_on_moving_prints_what_it_shows() {
    follow("docs/moving-from-zos.md");
}

#[test]
fn the_cics_page_prints_what_it_shows() {
    follow("docs/cics.md");
}

#[test]
fn the_parity_page_prints_what_it_shows() {
    follow("docs/parity.md");
}

#[test]
fn the_review_page_prints_what_it_shows() {
    follow("docs/review.md");
}

#[test]
fn the_tls_page_prints_what_it_shows() {
    follow("docs/tls.md");
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let docs = fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    let mut broken = Vec::new();
    for page in pages.chain([repository().join("README.md")]) {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        let local = links.filter(|link| !link.contains("://"));
        let dead = local.filter(|link| !leads_somewhere(&page, link));
        broken.extend(dead.map(|link| format!("{}: {link}", page.display())));
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

/// Starts the daemon as the page's first `safd serve` does, then types its `console` blocks.
fn follow(page: &str) {
    let text = fs::read_to_string(repository().join(page)).unwrap();
    let serve = blocks(&text, "sh").find_map(|block| block.split_once("safd serve")).unwrap().1;
    let serve = serve.replace(TLS_ADDRESS, "127.0.0.1:0");
    let arguments: Vec<_> = serve.lines().next().unwrap().split_whitespace().collect();

    let folder = TempDir::new().unwrap();
    symlink(repository().join("examples"), folder.path().join("examples")).unwrap();
    let daemon = Daemon::start_in(folder, &arguments, &[]);

    let mut shown: String = blocks(&text, "console").collect();
    if arguments.contains(&"--listen") {
        shown = shown.replace(&format!("https://{TLS_ADDRESS}"), &daemon.url("https"));
    }
    let commands = shown.lines().filter_map(|line| line.strip_prefix("$ "));
    let script: String = commands
        .map(|command| format!("echo {}\n{command}\n", quote(&format!("$ {command}"))))
        .collect();
    assert!(!script.is_empty(), "{page} shows no commands");

    let programs = PathBuf::from(env!("CARGO_BIN_EXE_safd")).with_file_name("");
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", &format!("exec 2>&1\n{script}")]).current_dir(daemon.folder()).env_clear();
    shell.env("HOME", daemon.folder()).env("PATH", format!("{}:/usr/bin:/bin", programs.display()));
    let printed = finish(&mut shell, b"").out;
    assert!(printed == shown, "{page} shows:\n{shown}\nbut this was printed:\n{printed}");
}

/// The text of each fenced block in this language.
fn blocks<'a>(text: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    let fenced = text.split("```").skip(1).step_by(2);
    fenced.filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

fn quote(text: &str) -> String {
    shlex::try_quote(text).unwrap().into_owned()
}

fn leads_somewhere(page: &Path, link: &str) -> bool {
    let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
    let target = if file.is_empty() { page.into() } else { page.with_file_name(file) };
    if anchor.is_empty() {
        return target.exists();
    }
    let text = fs::read_to_string(target).unwrap_or_default();
    text.lines().filter(|line| line.starts_with('#')).any(|heading| anchor_of(heading) == anchor)
}

fn anchor_of(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    words.chars().filter(|&c| c.is_alphanumeric() || "-_".contains(c)).collect()
}
