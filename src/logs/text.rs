//! Any text with SIP messages in it: logcat, a server's log, a trace pasted into a mail.

use std::ops::Range;

use super::clock::{Clock, Stamp};
use super::ledger::Flaw;
use super::lines::{Block, Lines, without_end};
use super::one_line::{Dialogs, OneLine};
use super::printed::{self, Printed, Start, find_start_line, has_via};
use super::{Entry, Output, Parser, heading};
use crate::capture::{FrameNumber, LogMessage, Omission};

/// How far above a message its time is sought.
const CONTEXT_LINES: usize = 16;
/// Start lines in one body.
const MAX_FRAGMENTS: usize = 4;

/// Android's ImsStack writes this after each message, also after one that it hides.
pub(super) fn closes(line: &[u8]) -> bool {
    line.trim_ascii_end().ends_with(b"TEXT_SIP_END")
}

pub(super) struct Text {
    lines: Lines,
    /// The message that is being read, and the lines above it.
    block: Block,
    start: Option<Start>,
    fragments: usize,
    clock: Clock,
    dialogs: Dialogs,
    /// A start line has come since the last line that [`closes`] a message.
    is_shown: bool,
    /// What was found unreadable after the last entry.
    loss: Option<(Flaw, FrameNumber)>,
    /// The last line with a Via of no message.
    stray_via: Option<FrameNumber>,
    /// The length of the longest line so far.
    widest: usize,
}

impl Text {
    pub(super) fn new(lines: Lines) -> Text {
        let (block, start, fragments, clock, dialogs, is_shown, loss, stray_via) =
            Default::default();
        Text {
            lines,
            block,
            start,
            fragments,
            clock,
            dialogs,
            is_shown,
            loss,
            stray_via,
            widest: 0,
        }
    }
}

impl Parser for Text {
    fn next(&mut self, output: &mut Output) -> Option<Entry<'static>> {
        let Text {
            lines,
            block,
            start,
            fragments,
            clock,
            dialogs,
            is_shown,
            loss,
            stray_via,
            widest,
        } = self;
        loop {
            if let Some((flaw, number)) = loss.take() {
                let known = LogMessage { number, ..LogMessage::default() };
                return Some(output.ledger.loss(flaw, known, u64::from(flaw == Flaw::HeadersOnly)));
            }
            let Some((number, line)) = lines.next() else { break };
            *widest = without_end(line).len().max(*widest);
            let columns = find_start_line(without_end(line));
            let (mut entry, closes) = (None, closes(line));
            if closes && !*is_shown {
                *loss = Some((Flaw::Hidden, number));
            }
            *is_shown = !closes && (*is_shown || columns.is_some());
            if let Some(open) = start.take_if(|_| columns.is_some() || closes || block.is_full()) {
                let printed = printed::rebuild(block, &open, block.is_full(), &mut output.bytes);
                let follows = |it: &Printed| it.awaits_fragment && it.end == block.len() && !closes;
                if printed.as_ref().is_some_and(follows) && *fragments < MAX_FRAGMENTS {
                    (*start, *fragments) = (Some(open), *fragments + 1);
                    block.push(number, line);
                    continue;
                }
                let announces = |next| is_heading(block, &open, line, next);
                if printed.is_some() || !columns.clone().is_some_and(announces) {
                    *loss = unread_after(block, &open, printed.as_ref()).or(*loss);
                    entry = Some(finish(block, &open, printed, (clock, dialogs, *widest), output));
                }
            }
            // Amarisoft's records have only the time of day.
            if start.is_none()
                && (line.starts_with(b"# Started on") || line.starts_with(b"# Rotated"))
                && let Some(stamp) = Stamp::find(line)
            {
                clock.read(stamp);
            }
            if start.is_none() {
                if columns.is_some() || block.len() > 16 * CONTEXT_LINES {
                    block.keep_last(CONTEXT_LINES);
                }
                while block.is_full() {
                    block.keep_last(block.len() / 2);
                }
                if let Some(columns) = columns {
                    (*start, *fragments) = (Some(Start { index: block.len(), columns }), 0);
                } else if has_via(line) && stray_via.replace(number) != Some(number - 1) {
                    loss.get_or_insert((Flaw::HeadersOnly, number));
                }
            }
            block.push(number, line);
            if entry.is_some() {
                return entry;
            }
        }
        lines.close(&mut output.ledger);
        let open = start.take()?;
        let printed = printed::rebuild(block, &open, true, &mut output.bytes);
        *loss = unread_after(block, &open, printed.as_ref());
        Some(finish(block, &open, printed, (clock, dialogs, *widest), output))
    }
}

fn is_dissected(block: &Block, start: &Start) -> bool {
    let prefix = &block.line(start.index)[..start.columns.start];
    prefix.ends_with(b"Request-Line: ") || prefix.ends_with(b"Status-Line: ")
}

/// Signs of another message between the end of this one and the next start line.
fn unread_after(
    block: &Block,
    start: &Start,
    printed: Option<&Printed>,
) -> Option<(Flaw, FrameNumber)> {
    let printed = printed.filter(|_| !is_dissected(block, start))?;
    if printed.shares_line {
        return Some((Flaw::SharedLine, block.number(start.index)));
    }
    let via = (printed.end..block.len()).find(|index| has_via(block.line(*index)))?;
    Some((Flaw::HeadersOnly, block.number(via)))
}

/// Whether a start line without headers only announces the one that follows it.
fn is_heading(block: &Block, start: &Start, line: &[u8], next: Range<usize>) -> bool {
    let own = block.line(start.index);
    let text = &own[start.columns.start..];
    if OneLine::of(text).is_some() {
        // The whole message may be masked where this line is not.
        return OneLine::of(&line[next.start..]).is_none()
            && heading::tagged_slot(own) == heading::tagged_slot(line)
            && text.get(..3) == line[next].get(..3);
    }
    block.len() - start.index <= 3 && text.starts_with(line[next].trim_ascii_end())
}

/// Makes an entry of the message, and leaves in the block only what follows it.
fn finish(
    block: &mut Block,
    start: &Start,
    printed: Option<Printed>,
    (clock, dialogs, widest): (&mut Clock, &mut Dialogs, usize),
    output: &mut Output,
) -> Entry<'static> {
    let prefix = &block.line(start.index)[..start.columns.start];
    let above = (0..start.index).rev().map(|index| block.line(index));
    let context = std::iter::once(prefix).chain(above).filter(|text| !text.trim_ascii().is_empty());
    // In a log that prefixes each line, those further up are about other things.
    let near = if printed.as_ref().is_some_and(|it| !it.has_prefix) { 3 } else { 2 };
    // What is left of a hidden response looks like a start line.
    let is_hidden = printed.is_none() && context.clone().any(|it| heading::ims_stack(it).is_some());
    let (mut known, stamp) = heading::read(context, near);
    (known.number, known.time) = (block.number(start.index), stamp.map(|stamp| clock.read(stamp)));
    if printed.is_none()
        && let Some(direction) = known.direction
        && let Some(line) = OneLine::of(&block.line(start.index)[start.columns.start..])
    {
        dialogs.write(&line, (known.radio, direction), &mut output.bytes);
        (known.omission, known.truncated, known.reprinted) = (Omission::Headers, true, true);
    }
    let is_dissected = is_dissected(block, start);
    let end = printed.as_ref().map_or(start.index + 1, |printed| printed.end);
    let is_at_margin = printed::is_usual_width(widest)
        && (start.index..end).any(|index| block.line(index).len() == widest);
    block.keep_last(block.len() - end);
    match printed {
        _ if is_dissected => output.ledger.loss(Flaw::Dissected, known, 1),
        Some(mut printed) => {
            printed.is_at_margin = is_at_margin;
            printed.enter(known, &mut output.ledger)
        }
        None if known.omission == Omission::Headers => output.ledger.message(known, 1),
        None if is_hidden => output.ledger.loss(Flaw::Hidden, known, 1),
        None => output.ledger.loss(Flaw::StartLineOnly, known, 1),
    }
}
