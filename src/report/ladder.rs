//! A ladder diagram for the terminal.

use std::cmp::Ordering;
use std::io;

use super::redact::{Redact, Redactor};
use super::terminal::{Page, Tone, clip, columns};
use super::{Style, printable, text, wording};
use crate::judge::{Attempt, Finding, PhoneSummary};

/// More lanes than this do not fit the page.
pub(crate) const MAX_LANES: usize = 9;
const FRAME_COLUMN: usize = 11;
const STEP_COLUMN: usize = 23;
const LANES_COLUMN: usize = 31;
const LANES_WIDTH: usize = 48;
/// Between nodes there can be many lanes, so the labels stand beside them.
const NARROW_LANES_WIDTH: usize = 24;

/// What one phone exchanged with the network, or some nodes with each other.
#[derive(Default)]
pub(crate) struct Ladder {
    pub phone: Option<PhoneSummary>,
    /// The addresses of each lane. A phone's ladder has two: the phone and the network.
    pub lanes: Vec<String>,
    pub attempts: Vec<Attempt>,
    pub rungs: Vec<Rung>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Stroke {
    #[default]
    Clear,
    Protected,
    /// A step that the capture does not have.
    Missing,
    /// No message, but something that the capture lacks or that went wrong in transport.
    Trouble,
}

#[derive(Default)]
pub(crate) struct Rung {
    /// Seconds since the first message of the capture.
    pub time: Option<f64>,
    pub frames: Vec<u64>,
    pub from: usize,
    pub to: usize,
    pub stroke: Stroke,
    pub label: String,
    pub is_repeat: bool,
    pub transport: String,
    pub call_id: String,
    pub step: String,
    pub findings: Vec<Finding>,
}

impl Redact for Vec<Ladder> {
    fn visit(&mut self, redactor: &mut Redactor) {
        redactor.each(self.iter_mut().filter_map(|ladder| ladder.phone.as_mut()));
        for ladder in self {
            redactor.each(&mut ladder.attempts);
            redactor.texts(&mut ladder.lanes);
            for rung in &mut ladder.rungs {
                redactor.label(&mut rung.label);
                redactor.identity(&mut rung.call_id);
                redactor.each(&mut rung.findings);
            }
        }
    }
}

fn lane_name(lane: usize) -> char {
    char::from(b'A' + lane as u8)
}

/// Cuts the reason phrase of a response rather than its method.
fn shortened(label: &str, room: usize) -> String {
    let method = label.rfind(" (").filter(|at| columns(&label[*at..]) + 4 <= room);
    let (start, method) = label.split_at(method.unwrap_or(label.len()));
    format!("{}{method}", clip(start, room - columns(method)))
}

impl Ladder {
    /// `unit` is what the frame numbers count.
    pub(crate) fn write(
        &self,
        unit: &str,
        style: &Style,
        out: &mut dyn io::Write,
    ) -> io::Result<()> {
        let page = &mut Page::new(style);
        self.heading(page, unit);
        let (mut calls, mut numbers) = (Vec::new(), foldhash::HashMap::default());
        for rung in &self.rungs {
            let call = (!rung.call_id.is_empty()).then(|| {
                *numbers.entry(&rung.call_id).or_insert_with(|| {
                    calls.push(&rung.call_id);
                    calls.len()
                })
            });
            self.rung(page, rung, call);
            for finding in &rung.findings {
                match style.verbose {
                    true => text::finding_at(page, finding, unit, FRAME_COLUMN),
                    false => text::finding_in_short(page.tab(FRAME_COLUMN), finding),
                }
            }
            page.flush(out)?;
        }
        page.end_line();
        for (number, call_id) in (1..).zip(calls) {
            page.field(2, &format!("call {number}"), call_id);
        }
        page.end_line().flush(out)
    }

    /// The distance between two lanes.
    fn spacing(&self) -> usize {
        match self.lanes.len() {
            _ if self.phone.is_some() => LANES_WIDTH,
            lanes => NARROW_LANES_WIDTH / (lanes.max(2) - 1),
        }
    }

    fn heading(&self, page: &mut Page, unit: &str) {
        if let Some(phone) = &self.phone {
            let names = wording::phone_names(phone);
            let names = if names.is_empty() { "that no message names" } else { &names };
            page.put(Tone::Strong, "Phone").tab(12).wrap(Tone::Strong, names);
            page.field(2, "agent", phone.user_agent.as_deref().unwrap_or(""));
            page.field(2, "network", &self.lanes[1]);
        } else {
            page.wrap(Tone::Strong, "Messages on no phone's own leg");
            for (lane, address) in self.lanes.iter().enumerate() {
                page.field(2, &lane_name(lane).to_string(), address);
            }
        }
        for attempt in &self.attempts {
            page.end_line();
            text::verdict_line(page, attempt);
            // Those with a rung are shown there.
            let is_placed =
                |finding: &&Finding| self.rungs.iter().any(|rung| rung.findings.contains(finding));
            let unplaced = attempt.findings.iter().filter(|finding| !is_placed(finding));
            unplaced.for_each(|finding| text::finding_at(page, finding, unit, 2));
        }
        page.end_line().tab(5).put(Tone::Faint, "Time");
        page.tab(FRAME_COLUMN).put(Tone::Faint, &wording::capitalised(unit));
        if !self.attempts.is_empty() {
            page.tab(STEP_COLUMN).put(Tone::Faint, "Step");
        }
        if self.phone.is_some() {
            page.tab(LANES_COLUMN).put(Tone::Strong, "UE");
            page.tab(LANES_COLUMN + LANES_WIDTH - 6).put(Tone::Strong, "Network");
        } else {
            for lane in 0..self.lanes.len() {
                page.tab(LANES_COLUMN + lane * self.spacing());
                page.put(Tone::Strong, &lane_name(lane).to_string());
            }
        }
        page.tab(LANES_COLUMN + LANES_WIDTH + 2).put(Tone::Faint, "Call Via").end_line();
    }

    fn rung(&self, page: &mut Page, rung: &Rung, call: Option<usize>) {
        let time = rung.time.map(|time| format!("{time:9.3}"));
        page.put(Tone::Faint, &time.unwrap_or_default()).tab(FRAME_COLUMN);
        let frames = match (wording::ranges(&rung.frames), rung.frames.last()) {
            (all, Some(last)) if all.len() >= STEP_COLUMN - FRAME_COLUMN => format!("…{last}"),
            (all, _) => all,
        };
        page.put(Tone::Plain, &frames).tab(STEP_COLUMN);
        page.put(Tone::Plain, &clip(&printable(&rung.step), LANES_COLUMN - STEP_COLUMN - 1));
        page.tab(LANES_COLUMN);
        if rung.stroke == Stroke::Trouble {
            page.wrap(Tone::Doubt, &format!("! {}", rung.label));
            return;
        }
        let tone = match rung.findings.first() {
            Some(finding) => text::tone_of(finding),
            None if rung.is_repeat => Tone::Faint,
            None => Tone::Plain,
        };
        let remark = match rung.stroke {
            Stroke::Missing => ", missing",
            _ if rung.is_repeat => ", again",
            _ => "",
        };
        let is_inside = self.phone.is_some();
        let room = if is_inside { LANES_WIDTH - 7 } else { LANES_WIDTH - NARROW_LANES_WIDTH - 1 };
        let label = format!("{}{remark}", shortened(&printable(&rung.label), room - remark.len()));
        if is_inside {
            page.put(Tone::Faint, "│").put(tone, &rung.arrow(LANES_WIDTH - 1, &label));
            page.put(Tone::Faint, "│");
        } else {
            self.lanes_with(page, rung, tone);
            page.tab(LANES_COLUMN + NARROW_LANES_WIDTH + 2).put(tone, &label);
        }
        let call = call.map(|number| number.to_string()).unwrap_or_default();
        page.tab(LANES_COLUMN + LANES_WIDTH + 2).put(Tone::Faint, &format!("{call:>4} "));
        page.put(Tone::Faint, &clip(&rung.transport, page.room())).end_line();
    }

    fn lanes_with(&self, page: &mut Page, rung: &Rung, tone: Tone) {
        let (left, right) = (rung.from.min(rung.to), rung.from.max(rung.to));
        for lane in (0..self.lanes.len()).filter(|lane| *lane <= left || *lane >= right) {
            page.pad(LANES_COLUMN + lane * self.spacing());
            if (lane, lane) == (left, right) {
                page.put(tone, "↺");
            } else if lane == left {
                let arrow = rung.arrow((right - left) * self.spacing() - 1, "");
                page.put(Tone::Faint, "│").put(tone, &arrow);
            } else {
                page.put(Tone::Faint, "│");
            }
        }
    }
}

impl Rung {
    /// `width` columns, with `label` in the middle.
    fn arrow(&self, width: usize, label: &str) -> String {
        let line = match self.stroke {
            Stroke::Protected => "═",
            Stroke::Missing => "·",
            Stroke::Clear | Stroke::Trouble => "─",
        };
        let label = if label.is_empty() { String::new() } else { format!(" {label} ") };
        let spare = (width - 1).saturating_sub(columns(&label));
        let shaft = [line.repeat(spare / 2), label, line.repeat(spare - spare / 2)].concat();
        match self.from.cmp(&self.to) {
            Ordering::Less => shaft + ">",
            Ordering::Greater => format!("<{shaft}"),
            // A log that does not say who sent it.
            Ordering::Equal => shaft + "?",
        }
    }
}
