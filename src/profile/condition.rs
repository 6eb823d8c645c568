//! `when` expressions, compiled to bit masks.

use nom::branch::alt;
use nom::bytes::complete::take_while1;
use nom::character::complete::{char, space0};
use nom::combinator::all_consuming;
use nom::multi::separated_list1;
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};
use smallvec::{SmallVec, smallvec};

use super::{Mistake, Source, Text};

const MAX_EXPRESSION_BYTES: usize = 200;
const MAX_TERMS: usize = 64;

/// What is true of a message, whichever table looks at it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fact {
    Eutran,
    Nr,
    Wlan,
    Utran,
    Udp,
    Tcp,
    Ipsec,
    Giba,
    Unregistered,
    Emergency,
    Ecall,
    /// A request within a dialog, or a response to one.
    InDialog,
    /// An ACK for a 2xx.
    Accepted,
    HasBody,
    /// The registration in use was given a public GRUU, as far as the capture shows.
    GruuGranted,
    /// It belongs to a call to the UE.
    Incoming,
    /// A provisional response that asks for a PRACK.
    Reliable,
    /// A response after an earlier, reliable one to the same request has carried SDP.
    Answered,
    /// A REGISTER after a 423 in its registration.
    TooBrief,
}

impl Fact {
    pub(super) const NAMES: [&str; 19] = [
        "eutran",
        "nr",
        "wlan",
        "utran",
        "udp",
        "tcp",
        "ipsec",
        "giba",
        "unregistered",
        "emergency",
        "ecall",
        "in-dialog",
        "accepted",
        "has-body",
        "gruu-granted",
        "incoming",
        "reliable",
        "answered",
        "too-brief",
    ];
}

/// One bit for each fact, then one for each condition of a table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Truths(pub u64);

impl Truths {
    pub(super) const MAX_CONDITIONS: usize = 64 - Fact::NAMES.len();

    pub(crate) fn with(self, fact: Fact, holds: bool) -> Truths {
        Truths(self.0 | u64::from(holds) << fact as u8)
    }

    pub(crate) fn has(self, fact: Fact) -> bool {
        self.0 & 1 << fact as u8 != 0
    }

    pub(super) fn condition_bit(index: usize) -> u64 {
        1 << (Fact::NAMES.len() + index)
    }
}

/// Alternatives, each the bits that must be set and those that must not.
#[derive(Clone, Debug)]
pub(crate) struct Expression(SmallVec<[(u64, u64); 2]>);

enum Tree<'a> {
    Name(&'a str),
    Not(Box<Tree<'a>>),
    All(Vec<Tree<'a>>),
    Any(Vec<Tree<'a>>),
}

fn factor(input: &str) -> IResult<&str, Tree<'_>> {
    let name =
        take_while1(|c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_').map(Tree::Name);
    let negation = preceded(char('!'), factor).map(|tree| Tree::Not(Box::new(tree)));
    delimited(space0, alt((name, negation, delimited(char('('), alternatives, char(')')))), space0)
        .parse(input)
}

fn alternatives(input: &str) -> IResult<&str, Tree<'_>> {
    separated_list1(char('|'), separated_list1(char('&'), factor).map(Tree::All))
        .map(Tree::Any)
        .parse(input)
}

impl Expression {
    pub(super) fn always() -> Expression {
        Expression(smallvec![(0, 0)])
    }

    /// `conditions` are the names of the table, in the order of their bits.
    pub(super) fn compile(
        text: &Text,
        conditions: &[&str],
        source: &Source,
    ) -> Result<Expression, Mistake> {
        let tree = (text.len() <= MAX_EXPRESSION_BYTES)
            .then(|| all_consuming(alternatives).parse(text).ok())
            .flatten();
        let (_, tree) = tree.ok_or_else(|| {
            source.mistake(
                text,
                "this is no expression",
                "join names with & (and), | (or), ! (not) and brackets: \"A7 & !(A20 | A21)\"",
            )
        })?;
        Expression::flatten(&tree, false, &|name| {
            let bits = Fact::NAMES
                .iter()
                .chain(conditions)
                .enumerate()
                .map(|(bit, name)| (*name, 1 << bit));
            source.choose(&text.piece(name), "condition", bits)
        })
        .and_then(|flat| {
            if flat.0.len() > MAX_TERMS {
                Err(source.mistake(
                    text,
                    "this expression is too involved",
                    "split the check in two",
                ))
            } else {
                Ok(flat)
            }
        })
    }

    fn flatten(
        tree: &Tree<'_>,
        negated: bool,
        bit_of: &dyn Fn(&str) -> Result<u64, Mistake>,
    ) -> Result<Expression, Mistake> {
        let (parts, is_conjunction) = match tree {
            Tree::Name(name) => {
                return bit_of(name)
                    .map(|bit| Expression(smallvec![if negated { (0, bit) } else { (bit, 0) }]));
            }
            Tree::Not(inner) => return Expression::flatten(inner, !negated, bit_of),
            Tree::All(parts) => (parts, !negated),
            Tree::Any(parts) => (parts, negated),
        };
        let start = if is_conjunction { Expression::always() } else { Expression(SmallVec::new()) };
        parts.iter().try_fold(start, |so_far, part| {
            let part = Expression::flatten(part, negated, bit_of)?;
            Ok(if is_conjunction {
                so_far.and(&part)
            } else {
                Expression(so_far.0.into_iter().chain(part.0).collect())
            })
        })
    }

    pub(super) fn and(&self, other: &Expression) -> Expression {
        Expression(
            self.0
                .iter()
                .flat_map(|a| other.0.iter().map(move |b| (a.0 | b.0, a.1 | b.1)))
                .take(MAX_TERMS + 1)
                .collect(),
        )
    }

    #[inline]
    pub(crate) fn holds(&self, truths: Truths) -> bool {
        self.0.iter().any(|(set, clear)| truths.0 & (set | clear) == *set && set & clear == 0)
    }

    /// Whether it holds however the bits of `unknown` are set.
    pub(crate) fn holds_whatever(&self, truths: Truths, unknown: u64) -> bool {
        self.is_certain(truths.0 & !unknown, !truths.0 & !unknown)
    }

    /// The bits that make it hold: those of its first true alternative.
    pub(super) fn reasons(&self, truths: Truths) -> u64 {
        self.0.iter().find(|(set, clear)| truths.0 & (set | clear) == *set).map_or(0, |term| term.0)
    }

    /// Whether it must hold when the bits of `on` are set and those of `off` are not.
    pub(super) fn is_certain(&self, on: u64, off: u64) -> bool {
        self.0.iter().any(|(set, clear)| set & !on == 0 && clear & !off == 0)
    }

    /// Whether it can hold when the bits of `on` are set and those of `off` are not.
    pub(crate) fn is_possible(&self, on: u64, off: u64) -> bool {
        self.0.iter().any(|(set, clear)| set & off == 0 && clear & on == 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn compile(text: &str) -> Result<Expression, Mistake> {
        #[derive(serde::Deserialize)]
        struct Row {
            when: Text,
        }
        let source =
            Source::from_bytes("t.toml".into(), format!("\nwhen = {text:?}").as_bytes(), true)?;
        Expression::compile(&source.parse::<Row>()?.when, &["A", "B", "C"], &source)
    }

    #[test]
    fn expression_agrees_with_its_truth_table() {
        let expression = compile("A & !(B | !C) | B&!A").unwrap();
        for row in 0..8 {
            let (a, b, c) = (row & 1 != 0, row & 2 != 0, row & 4 != 0);
            assert_eq!(
                expression.holds(Truths(row * Truths::condition_bit(0))),
                a && !b && c || b && !a,
                "{row}"
            );
        }
    }

    #[test]
    fn unknown_name_gets_line_and_suggestion() {
        let mistake = compile("A & upd").unwrap_err().0;
        assert!(
            mistake.starts_with("t.toml:2: unknown condition `upd`")
                && mistake.ends_with("did you mean `udp`?"),
            "{mistake}"
        );
    }
}
