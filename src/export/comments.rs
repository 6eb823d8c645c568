//! Verdicts and findings as the comments of a capture file.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::capture::FrameNumber;
use crate::judge::{Attempt, Finding};
use crate::net::Signal;
use crate::radio::Protection;
use crate::report::{Report, printable, wording};

#[derive(Default)]
pub(super) struct Comments {
    /// For the file as a whole: each verdict, and the findings that have no frame.
    pub general: Vec<String>,
    texts: Vec<String>,
    /// The places in `texts` of what is to be said about each frame.
    by_frame: BTreeMap<FrameNumber, Vec<usize>>,
    /// The same by their last frames, until some packet has taken them.
    untold: BTreeSet<(FrameNumber, usize)>,
    last_frames: Vec<FrameNumber>,
    /// What each message of signalling is, with its last frame, until its packet comes.
    descriptions: VecDeque<(FrameNumber, String)>,
}

fn describe(attempt: &Attempt, finding: &Finding, unit: &str) -> String {
    let Finding { check, expected, actual, reference, .. } = finding;
    let severity = wording::severity(finding.severity);
    let mut text = format!("{severity} {} {check}", wording::case(attempt));
    let place = wording::place(finding, &format!("input {unit}"));
    if !place.is_empty() {
        text += &format!(" ({place})");
    }
    text += &format!(". Expected: {expected}. Found: {actual}. [{reference}]");
    for (label, remark) in [("Remedy", &finding.remedy), ("Waived", &finding.waived)] {
        text.extend(remark.iter().map(|remark| format!(" {label}: {remark}.")));
    }
    printable(&text).into_owned()
}

impl Comments {
    pub(super) fn of(report: &Report) -> Comments {
        let unit = report.captures.first().map_or("frame", |capture| capture.unit());
        let mut comments = Comments::default();
        for attempt in &report.results {
            let (verdict, phone) =
                (wording::verdict(attempt.verdict), wording::phone_name(&attempt.phone));
            comments
                .general
                .push(printable(&format!("{verdict} {}, {phone}", wording::case(attempt))).into());
            for finding in &attempt.findings {
                comments.add(describe(attempt, finding, unit), &finding.frames);
            }
        }
        comments
    }

    fn add(&mut self, text: String, frames: &[FrameNumber]) {
        let Some(&last) = frames.iter().max() else { return self.general.push(text) };
        let at = self.texts.len();
        frames.iter().for_each(|frame| self.by_frame.entry(*frame).or_default().push(at));
        self.untold.insert((last, at));
        self.texts.push(text);
        self.last_frames.push(last);
    }

    /// For the packet made of these frames. Packets must come in the order of their last frames.
    /// A finding in frames that are not exported, such as encrypted ones, goes to the next packet.
    pub(super) fn take(&mut self, frames: &[FrameNumber]) -> Vec<String> {
        let own = frames.iter().filter_map(|frame| self.by_frame.get(frame)).flatten();
        let mut due: Vec<usize> = own.copied().collect();
        let now = frames.last().copied().unwrap_or(0);
        due.extend(self.untold.range(..(now, 0)).map(|(_, at)| at));
        due.sort_unstable();
        due.dedup();
        for at in &due {
            self.untold.remove(&(self.last_frames[*at], *at));
        }
        due.into_iter().map(|at| self.texts[at].clone()).collect()
    }

    /// Says what was read, and whether the bytes are other than they were sent.
    pub(super) fn describe(&mut self, signal: &Signal) {
        let is_opened = signal.nas.iter().any(|pdu| pdu.protection == Protection::Deciphered);
        let remark = if is_opened {
            " (deciphered by imstrace; the MAC is of the ciphered text)"
        } else {
            ""
        };
        let text = format!("subscriber {}: {}{remark}", signal.subscriber.0, signal.label());
        self.descriptions.push_back((signal.last_frame(), text));
    }

    /// For the next message of signalling, which ends in this frame.
    pub(super) fn take_description(&mut self, frame: FrameNumber) -> Option<String> {
        while self.descriptions.pop_front_if(|(own, _)| *own < frame).is_some() {}
        self.descriptions.pop_front_if(|(own, _)| *own == frame).map(|(_, text)| text)
    }

    /// Those that no packet has taken.
    pub(super) fn take_rest(&mut self) -> Vec<String> {
        self.take(&[FrameNumber::MAX])
    }
}
