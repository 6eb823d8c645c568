//! A ladder in the terminal.

use std::cmp::Ordering;
use std::io;

use super::{Ladder, Rung, Stroke, lane_name};
use crate::report::terminal::{HANGING_INDENT, Page, Tone, clip, columns};
use crate::report::{Style, printable, text, wording};

/// With less for the arrows and their labels, a narrow ladder does without further columns.
const MIN_SPAN: usize = 34;

/// Where the columns begin.
struct Layout {
    /// The time ends two columns before it, and is left out if it is 0.
    frame: usize,
    step: usize,
    lanes: usize,
    /// From the first lane to the last of a phone, or to the end of the labels beside other lanes.
    span: usize,
    /// Whether the call and the transport follow.
    has_tail: bool,
}

fn time_text(rung: &Rung) -> String {
    rung.time.map(|time| format!("{time:.3}")).unwrap_or_default()
}

impl Layout {
    const FULL: Layout = Layout { frame: 11, step: 23, lanes: 31, span: 48, has_tail: true };

    /// Makes each column as narrow as its contents, and gives up first the tail, then the time.
    fn fitting(ladder: &Ladder, unit: &str, width: usize) -> Layout {
        let widest = |of: &dyn Fn(&Rung) -> usize| ladder.rungs.iter().map(of).max().unwrap_or(0);
        let full = Layout::FULL;
        let time = widest(&|rung| time_text(rung).len()).max("Time".len()) + 2;
        let frames = widest(&|rung| wording::ranges(&rung.frames).len()).max(unit.len()) + 1;
        let frames = frames.min(full.step - full.frame);
        let steps = match ladder.attempts.is_empty() {
            true => 0,
            false => widest(&|rung| columns(&rung.step)).max("Step".len()) + 1,
        };
        let steps = steps.min(full.lanes - full.step);
        let tail = " Call ".len() + widest(&|rung| rung.transport.len()).max("Via".len());
        let room = width - frames - steps - 1;
        let has_tail = room >= time + tail + MIN_SPAN;
        let frame = if room >= time + MIN_SPAN { time } else { 0 };
        let span = room - frame - if has_tail { tail } else { 0 };
        let (step, span) = (frame + frames, span.min(full.span));
        Layout { frame, step, lanes: step + steps, span, has_tail }
    }
}

/// Cuts the reason phrase of a response rather than its method, and of a service URN the beginning.
fn shortened(label: &str, room: usize) -> String {
    if let Some(service) =
        label.strip_prefix("INVITE urn:service:").filter(|_| columns(label) > room)
    {
        return clip(&format!("INVITE …{service}"), room).into_owned();
    }
    let method = label.rfind(" (").filter(|at| columns(&label[*at..]) + 4 <= room);
    let (start, method) = label.split_at(method.unwrap_or(label.len()));
    format!("{}{method}", clip(start, room.saturating_sub(columns(method))))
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
        let (layout, indent) = match page.is_narrow() {
            true => (Layout::fitting(self, unit, style.width), HANGING_INDENT),
            false => (Layout::FULL, Layout::FULL.frame),
        };
        self.heading(page, unit);
        self.column_heads(page, &layout, unit);
        let (calls, numbers) = self.calls();
        for (rung, call) in self.rungs.iter().zip(numbers) {
            self.rung(page, &layout, rung, call);
            for finding in &rung.findings {
                match style.verbose {
                    true => text::finding_at(page, finding, unit, indent),
                    false => text::finding_in_short(page.tab(indent), finding),
                }
            }
            page.flush(out)?;
        }
        page.end_line();
        for (number, call_id) in (1..).zip(calls).filter(|_| layout.has_tail) {
            page.field(2, &format!("call {number}"), call_id);
        }
        page.end_line().flush(out)
    }

    /// The distance between two lanes. Between nodes there can be many, so they take half the
    /// span, and the labels stand beside them.
    fn spacing(&self, layout: &Layout) -> usize {
        match self.lanes.len() {
            _ if self.phone.is_some() => layout.span,
            lanes => (layout.span / 2 / (lanes.max(2) - 1)).max(2),
        }
    }

    fn heading(&self, page: &mut Page, unit: &str) {
        if let Some(phone) = &self.phone {
            page.put(Tone::Strong, "Phone").tab(12).wrap(Tone::Strong, &self.title());
            page.field(2, "agent", phone.user_agent.as_deref().unwrap_or(""));
            page.field(2, "network", &self.lanes[1]);
        } else {
            page.wrap(Tone::Strong, &self.title());
            for (lane, address) in self.lanes.iter().enumerate() {
                page.field(2, &lane_name(lane).to_string(), address);
            }
        }
        for (attempt, unplaced) in self.verdicts() {
            page.end_line();
            text::verdict_line(page, attempt);
            unplaced.into_iter().for_each(|finding| text::finding_at(page, finding, unit, 2));
        }
        page.end_line();
    }

    fn column_heads(&self, page: &mut Page, layout: &Layout, unit: &str) {
        if layout.frame > 0 {
            page.tab(layout.frame - "Time  ".len()).put(Tone::Faint, "Time");
        }
        page.tab(layout.frame).put(Tone::Faint, &wording::capitalised(unit));
        if !self.attempts.is_empty() {
            page.tab(layout.step).put(Tone::Faint, "Step");
        }
        if self.phone.is_some() {
            page.tab(layout.lanes).put(Tone::Strong, "UE");
            page.tab(layout.lanes + layout.span - 6).put(Tone::Strong, "Network");
        } else {
            for lane in 0..self.lanes.len() {
                page.tab(layout.lanes + lane * self.spacing(layout));
                page.put(Tone::Strong, &lane_name(lane).to_string());
            }
        }
        if layout.has_tail {
            page.tab(layout.lanes + layout.span + 2).put(Tone::Faint, "Call Via");
        }
        page.end_line();
    }

    fn rung(&self, page: &mut Page, layout: &Layout, rung: &Rung, call: Option<usize>) {
        if layout.frame > 0 {
            page.put(Tone::Faint, &format!("{:>1$}", time_text(rung), layout.frame - 2));
        }
        let frames = match (wording::ranges(&rung.frames), rung.frames.last()) {
            (all, Some(last)) if all.len() >= layout.step - layout.frame => format!("…{last}"),
            (all, _) => all,
        };
        page.tab(layout.frame).put(Tone::Plain, &frames);
        if !rung.step.is_empty() {
            let room = (layout.lanes - layout.step).saturating_sub(1);
            page.tab(layout.step).put(Tone::Plain, &clip(&printable(&rung.step), room));
        }
        page.tab(layout.lanes);
        if rung.stroke == Stroke::Trouble {
            page.wrap(Tone::Doubt, &format!("! {}", rung.label));
            return;
        }
        let tone = match rung.findings.first() {
            Some(finding) => text::tone_of(finding),
            None if rung.is_repeat => Tone::Faint,
            None => Tone::Plain,
        };
        let label = |room: usize| {
            let room = room.saturating_sub(rung.remark().len());
            shortened(&printable(&rung.label), room) + rung.remark()
        };
        if self.phone.is_some() {
            let arrow = rung.arrow(layout.span - 1, &label(layout.span - 7));
            page.put(Tone::Faint, "│").put(tone, &arrow).put(Tone::Faint, "│");
        } else {
            self.lanes_with(page, layout, rung, tone);
            let lanes = (layout.span / 2).max((self.lanes.len() - 1) * self.spacing(layout));
            page.tab(layout.lanes + lanes + 2).put(tone, &label(layout.span - lanes - 1));
        }
        if layout.has_tail {
            let call = call.map(|number| number.to_string()).unwrap_or_default();
            page.tab(layout.lanes + layout.span + 2).put(Tone::Faint, &format!("{call:>4} "));
            page.put(Tone::Faint, &clip(&rung.transport, page.room()));
        }
        page.end_line();
    }

    fn lanes_with(&self, page: &mut Page, layout: &Layout, rung: &Rung, tone: Tone) {
        let (left, right) = (rung.from.min(rung.to), rung.from.max(rung.to));
        for lane in (0..self.lanes.len()).filter(|lane| *lane <= left || *lane >= right) {
            page.pad(layout.lanes + lane * self.spacing(layout));
            if (lane, lane) == (left, right) {
                page.put(tone, "↺");
            } else if lane == left {
                let arrow = rung.arrow((right - left) * self.spacing(layout) - 1, "");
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
