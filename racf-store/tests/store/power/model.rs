//! What a power cut may leave of a folder.
//!
//! A file's content is durable as of its last sync, and so is a folder's list of names. Of what has
//! changed since, each page and each name survives or not independently of the others.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::rc::Rc;

use fastrand::Rng;

const PAGE: usize = 4096;

type Inode = u64;

#[derive(Clone, PartialEq)]
enum Node {
    File(Rc<[u8]>),
    Folder(BTreeMap<OsString, Inode>),
}

/// The state of a folder at one moment.
#[derive(Clone, Default)]
pub(super) struct Files {
    root: Inode,
    /// What each file or folder held when it was last seen.
    cached: HashMap<Inode, Node>,
    durable: HashMap<Inode, Node>,
    /// Held open, so that no inode number is used twice.
    handles: HashMap<Inode, Rc<File>>,
}

impl Files {
    /// Starts with everything in `root` durable.
    pub(super) fn new(root: &Path) -> Self {
        let mut files = Self::default();
        files.root = files.scan(root).unwrap();
        files.durable = files.cached.clone();
        files
    }

    /// Reads `path` and all below it. Another thread of the process may be removing it.
    pub(super) fn scan(&mut self, path: &Path) -> Option<Inode> {
        let mut file = File::open(path).ok()?;
        let metadata = file.metadata().unwrap();
        let node = if metadata.is_dir() {
            let names = fs::read_dir(path).ok()?.flatten().map(|entry| entry.file_name());
            let entry = |name: OsString| self.scan(&path.join(&name)).map(|inode| (name, inode));
            Node::Folder(names.filter_map(entry).collect())
        } else {
            let mut bytes = Vec::new();
            file.read_to_end(&mut bytes).unwrap();
            Node::File(bytes.into())
        };
        if self.cached.get(&metadata.ino()) != Some(&node) {
            self.cached.insert(metadata.ino(), node);
        }
        self.handles.entry(metadata.ino()).or_insert_with(|| file.into());
        Some(metadata.ino())
    }

    /// Makes the file or folder at `path` durable as it was last scanned.
    pub(super) fn sync(&mut self, path: &Path) {
        let synced = fs::metadata(path).unwrap();
        let is_watched = synced.dev() == self.handles[&self.root].metadata().unwrap().dev();
        if let Some(node) = self.cached.get(&synced.ino()).filter(|_| is_watched) {
            self.durable.insert(synced.ino(), node.clone());
        }
    }

    /// Writes one possible outcome of a power cut to the folder `to`.
    pub(super) fn cut(&self, to: &Path, random: &mut Rng) {
        let loss = random.choice([0.02, 0.2, 0.5, 0.9, 1.0]).unwrap();
        self.write(self.root, to, &mut Cut { random, loss });
    }

    fn write(&self, inode: Inode, to: &Path, cut: &mut Cut<'_>) {
        match (&self.cached[&inode], self.durable.get(&inode)) {
            (Node::File(new), old) => {
                let old = if let Some(Node::File(old)) = old { &old[..] } else { &[] };
                // The journal's blocks share pages, so it needs a drive to spare a page's other bytes.
                let whole_pages = !to.parent().unwrap().ends_with("audit");
                fs::write(to, cut.content(old, new, whole_pages)).unwrap();
            }
            (Node::Folder(new), old) => {
                let old = if let Some(Node::Folder(old)) = old { old } else { &BTreeMap::new() };
                fs::create_dir_all(to).unwrap();
                for (name, inode) in cut.names(old, new) {
                    self.write(inode, &to.join(name), cut);
                }
            }
        }
    }
}

struct Cut<'a> {
    random: &'a mut Rng,
    /// The chance that one unsynced change is lost.
    loss: f64,
}

impl Cut<'_> {
    fn loses(&mut self) -> bool {
        self.random.f64() < self.loss
    }

    fn content(&mut self, old: &[u8], new: &[u8], whole_pages: bool) -> Vec<u8> {
        let (shorter, longer) = (old.len().min(new.len()), old.len().max(new.len()));
        let padded = |bytes: &[u8]| [bytes, &vec![0; longer - bytes.len()]].concat();
        let (before, mut after) = (padded(old), padded(new));
        for (before, after) in before.chunks(PAGE).zip(after.chunks_mut(PAGE)) {
            if before == after || !self.loses() {
                continue;
            }
            match self.random.u8(..3) {
                // The page is dropped.
                0 => after.copy_from_slice(before),
                // It is torn: only some of its sectors arrive.
                1 => {
                    for (before, after) in before.chunks(512).zip(after.chunks_mut(512)) {
                        if self.random.bool() {
                            after.copy_from_slice(before);
                        }
                    }
                }
                // It is zeroed.
                _ if whole_pages => after.fill(0),
                _ => before.iter().zip(after).filter(|(a, b)| a != b).for_each(|(_, b)| *b = 0),
            }
        }
        let lengths = [old.len(), self.random.usize(shorter..=longer)];
        after.truncate(if self.loses() { self.random.choice(lengths).unwrap() } else { new.len() });
        after
    }

    /// A rename is atomic, so its two names share their fate.
    fn names(
        &mut self,
        old: &BTreeMap<OsString, Inode>,
        new: &BTreeMap<OsString, Inode>,
    ) -> Vec<(OsString, Inode)> {
        let names: BTreeSet<_> = old.keys().chain(new.keys()).collect();
        let mut lost: BTreeMap<_, _> = names.iter().map(|&name| (name, self.loses())).collect();
        for (to, inode) in new {
            if let Some((from, _)) = old.iter().find(|(_, other)| *other == inode) {
                lost.insert(from, lost[to]);
            }
        }
        let survivor = |(name, is_lost): (&OsString, bool)| {
            Some((name.clone(), *if is_lost { old } else { new }.get(name)?))
        };
        lost.into_iter().filter_map(survivor).collect()
    }
}
