//! A set of patterns as one automaton, which reads a name one character at a time.
//!
//! Patterns that start alike share their first nodes. A name therefore reaches only a few nodes at
//! once, even if thousands of patterns start with `**`.

use std::collections::BTreeMap;
use std::iter;

use super::pattern::{Pattern, Token};
use crate::ShortName;

/// The most spellings that variables and `**` may give one pattern.
const MOST_SPELLINGS: usize = 10_000;
/// The spellings may take two nodes for each byte of the patterns, and this many more.
const SPARE_NODES: usize = 1_000_000;
const ROOT: NodeId = 0;

/// The patterns overlap in more ways than can be tried.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TooIntricate;

pub(super) type NodeId = u32;

/// A prefix tree of every spelling of every pattern.
pub(crate) struct Automaton {
    nodes: Vec<Node>,
    most_nodes: usize,
    /// Whether some pattern spells out an empty qualifier.
    pub(super) empty_qualifiers: bool,
}

#[derive(Clone, Copy)]
struct Node {
    /// What leads here from the parent. `Run` and `Anything` also lead from here to here.
    element: Element,
    first_child: Option<NodeId>,
    next_sibling: Option<NodeId>,
    /// A wanted pattern passes through this node.
    wanted: bool,
}

#[derive(Clone, Copy, Eq, PartialEq)]
enum Element {
    Start,
    Literal(char),
    /// One character that is not a period.
    One,
    /// Any number of those.
    Run,
    /// Any number of any characters.
    Anything,
    End,
}

impl Node {
    const START: Self =
        Self { element: Element::Start, first_child: None, next_sibling: None, wanted: false };
}

impl Element {
    fn repeats(self) -> bool {
        matches!(self, Self::Run | Self::Anything)
    }
}

impl Default for Automaton {
    fn default() -> Self {
        Self { nodes: vec![Node::START], most_nodes: SPARE_NODES, empty_qualifiers: false }
    }
}

impl Automaton {
    /// Adds a pattern. Examples are found only for names that a `wanted` pattern matches; the other
    /// patterns just cut those into regions.
    pub(crate) fn add(
        &mut self,
        name: &str,
        wanted: bool,
        final_star_stops: bool,
        values: impl Fn(ShortName) -> Vec<String>,
    ) -> Result<(), TooIntricate> {
        self.empty_qualifiers |= name.split('.').any(str::is_empty);
        self.most_nodes += 2 * name.len();
        for spelling in spellings(name, final_star_stops, values)? {
            let mut at = ROOT;
            for element in spelling.into_iter().chain([Element::End]) {
                at = self.child_or_new(at, element)?;
                self.node_mut(at)?.wanted |= wanted;
            }
        }
        Ok(())
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The nodes that the empty name reaches.
    pub(super) fn start(&self) -> Vec<NodeId> {
        self.closure(vec![ROOT])
    }

    /// Whether a wanted pattern matches a name that has reached `nodes`.
    pub(super) fn matches_wanted(&self, nodes: &[NodeId]) -> bool {
        let mut children = nodes.iter().flat_map(|&at| self.children(at));
        children.any(|(_, child)| child.wanted && child.element == Element::End)
    }

    /// Whether a wanted pattern can match that name or a longer one.
    pub(super) fn leads_to_wanted(&self, nodes: &[NodeId]) -> bool {
        nodes.iter().any(|&at| self.node(at).wanted)
    }

    /// The nodes reached by each character that makes a difference. `filler` stands for the rest.
    pub(super) fn successors(
        &self,
        nodes: &[NodeId],
        filler: char,
    ) -> impl Iterator<Item = (char, Vec<NodeId>)> + use<'_> {
        let mut next = BTreeMap::from([('.', Vec::new()), (filler, Vec::new())]);
        let (mut by_any, mut by_all_but_period) = (Vec::new(), Vec::new());
        for &at in nodes {
            match self.node(at).element {
                Element::Run => by_all_but_period.push(at),
                Element::Anything => by_any.push(at),
                _ => {}
            }
            for (id, child) in self.children(at) {
                match child.element {
                    Element::Literal(character) => next.entry(character).or_default().push(id),
                    Element::One => by_all_but_period.push(id),
                    _ => {}
                }
            }
        }
        next.into_iter().map(move |(character, mut nodes)| {
            nodes.extend(&by_any);
            if character != '.' {
                nodes.extend(&by_all_but_period);
            }
            (character, self.closure(nodes))
        })
    }

    /// Adds the nodes reached by letting a repetition match nothing. A node that leads only to
    /// repetitions is then dropped, so that equal states have equal nodes.
    fn closure(&self, mut nodes: Vec<NodeId>) -> Vec<NodeId> {
        let mut done = 0;
        while let Some(&at) = nodes.get(done) {
            let repetitions = self.children(at).filter(|(_, child)| child.element.repeats());
            nodes.extend(repetitions.map(|(id, _)| id));
            done += 1;
        }
        nodes.sort_unstable();
        nodes.dedup();
        nodes.retain(|&at| {
            self.node(at).element.repeats()
                || self.children(at).any(|(_, child)| !child.element.repeats())
        });
        nodes
    }

    fn child_or_new(&mut self, parent: NodeId, element: Element) -> Result<NodeId, TooIntricate> {
        if let Some((id, _)) = self.children(parent).find(|(_, child)| child.element == element) {
            return Ok(id);
        }
        if self.nodes.len() >= self.most_nodes {
            return Err(TooIntricate);
        }
        let id = NodeId::try_from(self.nodes.len()).map_err(|_| TooIntricate)?;
        let next_sibling = self.node_mut(parent)?.first_child.replace(id);
        self.nodes.push(Node { element, next_sibling, ..Node::START });
        Ok(id)
    }

    fn children(&self, parent: NodeId) -> impl Iterator<Item = (NodeId, Node)> + use<'_> {
        let ids = iter::successors(self.node(parent).first_child, |&id| self.node(id).next_sibling);
        ids.map(|id| (id, self.node(id)))
    }

    fn node(&self, id: NodeId) -> Node {
        self.nodes.get(id as usize).copied().unwrap_or(Node::START)
    }

    fn node_mut(&mut self, id: NodeId) -> Result<&mut Node, TooIntricate> {
        self.nodes.get_mut(id as usize).ok_or(TooIntricate)
    }
}

/// The sequences of elements that a pattern stands for.
fn spellings(
    name: &str,
    final_star_stops: bool,
    values: impl Fn(ShortName) -> Vec<String>,
) -> Result<Vec<Vec<Element>>, TooIntricate> {
    let mut spellings = vec![Vec::new()];
    for token in Pattern::new(name).0 {
        let mut add = |element| spellings.iter_mut().for_each(|s| s.push(element));
        match token {
            Token::Period => add(Element::Literal('.')),
            Token::Literal { character, .. } => add(Element::Literal(character)),
            Token::OneCharacter => add(Element::One),
            Token::FinalStar if !final_star_stops => add(Element::Anything),
            Token::Star | Token::FinalStar => add(Element::Run),
            Token::Qualifiers => {
                let some = vec![Element::Anything, Element::Literal('.')];
                spellings = each_then(&spellings, &[Vec::new(), some])?;
            }
            Token::FinalQualifiers => {
                // With no qualifier at all, the period before `**` goes too.
                let none: Vec<_> =
                    spellings.iter().filter_map(|s| Some(s.split_last()?.1.to_vec())).collect();
                spellings = each_then(&spellings, &[vec![Element::Anything]])?;
                spellings.extend(none);
            }
            Token::Variable(variable) => {
                let spell = |value: &String| value.chars().map(Element::Literal).collect();
                let endings: Vec<_> = values(variable).iter().map(spell).collect();
                spellings = each_then(&spellings, &endings)?;
            }
        }
    }
    Ok(spellings)
}

/// Each of `starts` followed by each of `endings`.
fn each_then(
    starts: &[Vec<Element>],
    endings: &[Vec<Element>],
) -> Result<Vec<Vec<Element>>, TooIntricate> {
    if starts.len() * endings.len() > MOST_SPELLINGS {
        return Err(TooIntricate);
    }
    let join = |start: &Vec<Element>, ending: &Vec<Element>| [start.as_slice(), ending].concat();
    Ok(starts.iter().flat_map(|start| endings.iter().map(move |end| join(start, end))).collect())
}
