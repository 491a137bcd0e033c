//! Finds an example name for each way in which a set of patterns can match.
//!
//! Patterns cut the endless space of names into a finite number of regions, in each of which the same
//! patterns match. Running all patterns side by side, one character at a time, visits each region.
//! There can be exponentially many regions, so the search has limits on its memory and its work.

use std::collections::{HashSet, VecDeque};
use std::hash::BuildHasher;

use foldhash::quality::FixedState;

use super::automaton::{Automaton, NodeId, TooIntricate};

/// The states that the search may visit. It remembers a hash of each.
const STATES: Limit = Limit { fixed: 2_000_000, per_node: 8 };
/// The bytes of the states that wait for their visit.
const QUEUED_BYTES: Limit = Limit { fixed: 64 << 20, per_node: 128 };
/// The sum of the sizes of all states that are computed, which is a measure of time.
const WORK: Limit = Limit { fixed: 100_000_000, per_node: 256 };

/// A limit that grows in proportion to the patterns.
struct Limit {
    fixed: usize,
    per_node: usize,
}

/// A name so far, and the nodes that it reaches.
struct State {
    name: String,
    nodes: Vec<NodeId>,
}

impl State {
    fn bytes(&self) -> usize {
        size_of::<Self>() + self.name.capacity() + self.nodes.capacity() * size_of::<NodeId>()
    }
}

/// The search. It gives one item for each state, so that its caller can stop at any time: a name
/// from a region that a wanted pattern matches, or `None`. Shorter names come first.
pub(crate) struct Examples<'a> {
    patterns: &'a Automaton,
    filler: char,
    longest: usize,
    queue: VecDeque<State>,
    queued_bytes: usize,
    seen: HashSet<u64>,
    work: usize,
}

impl<'a> Examples<'a> {
    /// `filler` stands for every character that no name spells out, so a name that holds it has no
    /// discrete profile.
    pub(crate) fn new(patterns: &'a Automaton, filler: char, longest: usize) -> Self {
        let first = State { name: String::new(), nodes: patterns.start() };
        let (queued_bytes, queue) = (first.bytes(), VecDeque::from([first]));
        Self { patterns, filler, longest, queue, queued_bytes, seen: HashSet::new(), work: 0 }
    }

    fn visit(&mut self, state: State) -> Result<Option<String>, TooIntricate> {
        self.queued_bytes -= state.bytes();
        if state.name.chars().count() < self.longest {
            self.queue_successors(&state)?;
        }
        let State { name, nodes } = state;
        let unfinished =
            name.is_empty() || (name.ends_with('.') && !self.patterns.empty_qualifiers);
        Ok((!unfinished && self.patterns.matches_wanted(&nodes)).then_some(name))
    }

    fn queue_successors(&mut self, State { name, nodes }: &State) -> Result<(), TooIntricate> {
        let (patterns, filler) = (self.patterns, self.filler);
        for (character, nodes) in patterns.successors(nodes, filler) {
            self.work += nodes.len();
            let empty_qualifier = character == '.' && (name.is_empty() || name.ends_with('.'));
            let key = (&nodes, character == '.', character == filler || name.contains(filler));
            if (patterns.empty_qualifiers || !empty_qualifier)
                && patterns.leads_to_wanted(&nodes)
                && self.seen.insert(FixedState::default().hash_one(key))
            {
                let state = State { name: format!("{name}{character}"), nodes };
                self.queued_bytes += state.bytes();
                self.queue.push_back(state);
            }
            let exceeds = |used, limit: Limit| used > limit.fixed + limit.per_node * patterns.len();
            if exceeds(self.seen.len(), STATES)
                || exceeds(self.queued_bytes, QUEUED_BYTES)
                || exceeds(self.work, WORK)
            {
                return Err(TooIntricate);
            }
        }
        Ok(())
    }
}

impl Iterator for Examples<'_> {
    type Item = Result<Option<String>, TooIntricate>;

    fn next(&mut self) -> Option<Self::Item> {
        let state = self.queue.pop_front()?;
        Some(self.visit(state))
    }
}
