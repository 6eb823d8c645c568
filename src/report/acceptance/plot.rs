//! The set-up time of each call over the time of day, as SVG.

use std::io::{self, Write};

use super::Acceptance;
use super::marks::step;
use super::sheets::seconds;
use crate::judge::acceptance::{CallRecord, Measure, Setup};

const WIDTH: f64 = 640.0;
const HEIGHT: f64 = 290.0;
const LEFT: f64 = 58.0;
const RIGHT: f64 = WIDTH - 8.0;
/// Calls that failed or are in doubt before they have a time stand in a lane above the scale.
const LANE: f64 = 12.0;
const TOP: f64 = 38.0;
const BOTTOM: f64 = HEIGHT - 46.0;
/// The room that a label of the axis takes.
const LABEL_WIDTH: f64 = 84.0;
/// The axis leaves out the longest pauses, if they last this many seconds.
const PAUSE: f64 = 1800.0;
const MAX_STRETCHES: usize = 5;
const BREAK_WIDTH: f64 = 12.0;
const TICKS: [f64; 10] =
    [60.0, 120.0, 300.0, 600.0, 1800.0, 3600.0, 7200.0, 21_600.0, 43_200.0, 86_400.0];

/// A part of the time axis without a break.
struct Stretch {
    from: f64,
    until: f64,
    left: f64,
    width: f64,
}

impl Stretch {
    /// `times` ascend, and there is one at least.
    fn all(times: &[f64]) -> Vec<Stretch> {
        let mut pauses: Vec<_> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        pauses.sort_by(|a, b| b.total_cmp(a));
        let kept = pauses.get(MAX_STRETCHES - 1).map_or(PAUSE, |pause| pause.max(PAUSE));
        let spans = times.chunk_by(|a, b| b - a <= kept).map(|run| {
            let margin = 45.0 + (run[run.len() - 1] - run[0]) / 40.0;
            (run[0] - margin, run[run.len() - 1] + margin)
        });
        let spans: Vec<_> = spans.collect();
        let total: f64 = spans.iter().map(|(from, until)| until - from).sum();
        let room = RIGHT - LEFT + BREAK_WIDTH - spans.len() as f64 * (LABEL_WIDTH + BREAK_WIDTH);
        let mut next = LEFT;
        let place = |(from, until): (f64, f64)| {
            let (left, width) = (next, LABEL_WIDTH + room * (until - from) / total);
            next += width + BREAK_WIDTH;
            Stretch { from, until, left, width }
        };
        spans.into_iter().map(place).collect()
    }

    fn x(&self, time: f64) -> f64 {
        self.left + self.width * (time - self.from) / (self.until - self.from)
    }

    /// Its band, its round times, and under them each new day.
    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let Stretch { left, width, .. } = self;
        writeln!(out, "<rect x=\"{left:.1}\" y=\"0\" width=\"{width:.1}\" height=\"{BOTTOM}\"/>")?;
        let least = (self.until - self.from) * LABEL_WIDTH / width;
        let day = TICKS[TICKS.len() - 1];
        let tick =
            TICKS.into_iter().find(|tick| *tick >= least).unwrap_or((least / day).ceil() * day);
        let round = (0..8).map(|nth| ((self.from / tick).ceil() + f64::from(nth)) * tick);
        let has_room = |time: &f64| (left + 24.0..left + width - 24.0).contains(&self.x(*time));
        let mut times: Vec<_> = round.filter(has_room).collect();
        if times.is_empty() {
            times.push(((self.from + self.until) / 120.0).round() * 60.0);
        }
        let mut last_day = String::new();
        for time in times {
            let Ok(stamp) = jiff::Timestamp::from_second(time as i64) else { continue };
            let (x, clock, day) =
                (self.x(time), stamp.strftime("%H:%M"), stamp.strftime("%-d %b").to_string());
            write!(out, "<path class=\"grid\" d=\"M{x:.1} {TOP}V{}\"/>", BOTTOM + 4.0)?;
            writeln!(
                out,
                "<text class=\"middle\" x=\"{x:.1}\" y=\"{}\">{clock}</text>",
                BOTTOM + 20.0
            )?;
            if day != last_day {
                writeln!(
                    out,
                    "<text class=\"middle\" x=\"{x:.1}\" y=\"{}\">{day}</text>",
                    BOTTOM + 39.0
                )?;
            }
            last_day = day;
        }
        Ok(())
    }
}

/// Writes nothing if no call has a set-up time or failed to be set up.
pub(super) fn write(acceptance: &Acceptance<'_>, out: &mut dyn Write) -> io::Result<()> {
    let is_shown = |call: &&CallRecord| {
        call.setup_seconds().is_some() || matches!(call.setup, Setup::Failed | Setup::Unknown)
    };
    let shown = acceptance.records.calls.iter().filter(is_shown);
    let calls: Vec<_> = shown.filter_map(|call| Some((call, call.origin.time?))).collect();
    if calls.iter().all(|(call, _)| call.setup == Setup::Unknown) {
        return Ok(());
    }
    let mut times: Vec<_> = calls.iter().map(|(_, time)| *time).collect();
    times.sort_by(f64::total_cmp);
    let stretches = Stretch::all(&times);
    let longest = calls.iter().filter_map(|(call, _)| call.setup_seconds()).fold(0.5, f64::max);
    let criterion = acceptance.criteria.iter().find(|it| it.measure == Measure::SetupTimeP95);
    // A distant limit would squeeze the calls into a line.
    let limit = criterion.and_then(|it| it.limit).filter(|limit| *limit <= 2.0 * longest);
    let span = longest.max(limit.unwrap_or(0.0));
    let (tick, ticks) = (step(span), (span / step(span)).ceil());
    let y = |seconds: f64| BOTTOM - (BOTTOM - TOP) * seconds / (tick * ticks);
    writeln!(
        out,
        "<section class=\"card\"><h2>Set-up time <span class=\"faint\">by time of day, UTC</span></h2>\
         <svg class=\"plot\" viewBox=\"0 0 {WIDTH} {HEIGHT}\" role=\"img\" \
         aria-label=\"The set-up time of each call over the time of day\">"
    )?;
    stretches.iter().try_for_each(|stretch| stretch.write(out))?;
    let label = |out: &mut dyn Write, at: f64, text: &str| {
        writeln!(
            out,
            "<text class=\"end\" x=\"{}\" y=\"{:.1}\">{text}</text>",
            LEFT - 6.0,
            at + 4.0
        )
    };
    for value in (0..=ticks as u32).map(|index| f64::from(index) * tick) {
        write!(out, "<path class=\"grid\" d=\"M{LEFT} {:.1}H{RIGHT}\"/>", y(value))?;
        label(out, y(value), &format!("{value:.0$} s", usize::from(tick < 1.0)))?;
    }
    if calls.iter().any(|(call, _)| call.setup_seconds().is_none()) {
        label(out, LANE, "none")?;
    }
    let (spread, mut keys) = (acceptance.figures.setup_time, String::new());
    let limit_class =
        if acceptance.is_missed(Measure::SetupTimeP95) { "limit missed" } else { "limit" };
    for (value, name, class) in [
        (spread.median, "median", "median"),
        (spread.p95, "95th percentile", "level"),
        (limit, "its limit", limit_class),
    ] {
        let Some(at) = value.map(y) else { continue };
        writeln!(out, "<path class=\"{class}\" d=\"M{LEFT} {at:.1}H{RIGHT}\"/>")?;
        keys += &format!("<span class=\"dash {class}\">{name} {}</span>", seconds(value));
    }
    let points = calls.iter().map(|&(call, time)| {
        let stretch = stretches.iter().find(|it| time <= it.until).unwrap_or(&stretches[0]);
        (call, stretch.x(time), call.setup_seconds().map_or(LANE, y))
    });
    acceptance.marks(points.collect(), out)?;
    writeln!(out, "</svg>")?;
    acceptance.legend(calls.iter().map(|(call, _)| *call), &keys, out)?;
    writeln!(out, "</section>")
}
