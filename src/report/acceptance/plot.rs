//! The set-up time of each call, as SVG.

use std::io::{self, Write};

use foldhash::HashSet;

use super::Acceptance;
use super::sheets::{clock, seconds};
use crate::judge::acceptance::{CallRecord, Measure, Setup};
use crate::report::inert::markup;

const WIDTH: f64 = 680.0;
const HEIGHT: f64 = 290.0;
const LEFT: f64 = 48.0;
const RIGHT: f64 = WIDTH - 112.0;
/// Calls that were not set up have no time, and stand in a lane of their own above the scale.
const LANE: f64 = 12.0;
const TOP: f64 = 36.0;
const BOTTOM: f64 = HEIGHT - 38.0;
const LABEL_HEIGHT: f64 = 14.0;

/// A step of 1, 2 or 5 times a power of ten that divides `span` into at most five.
fn step(span: f64) -> f64 {
    let power = 10f64.powf((span / 5.0).log10().floor());
    [1.0, 2.0, 5.0]
        .map(|factor| factor * power)
        .into_iter()
        .find(|step| span / step <= 5.0)
        .unwrap_or(10.0 * power)
}

fn tooltip(call: &CallRecord, number: usize) -> String {
    let facts =
        [clock(&call.origin), call.outcome.as_str().to_owned(), seconds(call.setup_seconds())];
    let facts: Vec<_> =
        facts.into_iter().chain(call.origin.cell.clone()).filter(|fact| !fact.is_empty()).collect();
    markup(&format!("Call {number}: {}", facts.join(", ")))
}

/// Writes nothing if no call has a set-up time or failed to be set up.
pub(super) fn write(acceptance: &Acceptance, out: &mut dyn Write) -> io::Result<()> {
    let calls = &acceptance.records.calls;
    if !calls.iter().any(|call| call.setup_seconds().is_some() || call.setup == Setup::Failed) {
        return Ok(());
    }
    let longest = calls.iter().filter_map(CallRecord::setup_seconds).fold(0.5, f64::max);
    let limit = acceptance
        .criteria
        .iter()
        .find(|it| it.measure == Measure::SetupTimeP95)
        .and_then(|it| it.limit);
    // A distant limit would squeeze the calls into a line.
    let limit = limit.filter(|limit| *limit <= 3.0 * longest);
    let span = longest.max(limit.unwrap_or(0.0));
    let (tick, ticks) = (step(span), (span / step(span)).ceil());
    let y = |seconds: f64| BOTTOM - (BOTTOM - TOP) * seconds / (tick * ticks);
    let x = |index: usize| LEFT + (RIGHT - LEFT) * (index as f64 + 0.5) / calls.len() as f64;
    writeln!(
        out,
        "<section class=\"card\"><h2>Set-up time</h2><svg class=\"plot\" viewBox=\"0 0 {WIDTH} {HEIGHT}\" \
         role=\"img\" aria-label=\"The set-up time of each call, in the order of the logs\">"
    )?;
    for value in (0..=ticks as u32).map(|index| f64::from(index) * tick) {
        let (at, digits) = (y(value), usize::from(tick < 1.0));
        writeln!(
            out,
            "<path class=\"grid\" d=\"M{LEFT} {at:.1}H{RIGHT}\"/><text class=\"end\" x=\"{}\" y=\"{:.1}\">{value:.digits$} s</text>",
            LEFT - 6.0,
            at + 4.0
        )?;
    }
    let every = step(calls.len() as f64).max(1.0) as usize;
    for number in (1..=calls.len()).filter(|number| *number == 1 || number % every == 0) {
        writeln!(
            out,
            "<text class=\"middle\" x=\"{:.1}\" y=\"{}\">{number}</text>",
            x(number - 1),
            BOTTOM + 16.0
        )?;
    }
    writeln!(
        out,
        "<text class=\"middle\" x=\"{}\" y=\"{}\">Calls, in the order of the logs</text>",
        (LEFT + RIGHT) / 2.0,
        HEIGHT - 4.0
    )?;
    let spread = acceptance.figures.setup_time;
    let levels = [
        (spread.median, "median", "level"),
        (spread.p95, "95th", "level"),
        (limit, "limit", "limit"),
    ];
    let mut levels: Vec<_> =
        levels.into_iter().filter_map(|(value, name, class)| Some((value?, name, class))).collect();
    levels.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut label = f64::INFINITY;
    for (value, name, class) in levels {
        label = (y(value) + 4.0).min(label - LABEL_HEIGHT);
        writeln!(
            out,
            "<g class=\"{class}\"><path d=\"M{LEFT} {:.1}H{RIGHT}\"/><text x=\"{}\" y=\"{label:.1}\">{name} {}</text></g>",
            y(value),
            RIGHT + 6.0,
            seconds(Some(value))
        )?;
    }
    // Failures are drawn last, on top. Of marks that would cover each other, one is enough.
    let (mut drawn, radius) = (HashSet::default(), if calls.len() > 300 { 2 } else { 4 });
    let numbered =
        |failed: bool| calls.iter().enumerate().filter(move |(_, call)| call.failed() == failed);
    for (index, call) in numbered(false).chain(numbered(true)) {
        let Some(at) =
            call.setup_seconds().map(y).or((call.setup == Setup::Failed).then_some(LANE))
        else {
            continue;
        };
        let class = match (call.setup, call.failed(), &call.emergency) {
            (Setup::Failed, ..) => "refused",
            (_, true, _) => "dropped",
            (_, false, Some(_)) => "sos",
            (_, false, None) => "call",
        };
        if drawn.insert(((x(index) / 3.0) as u32, (at / 3.0) as u32, class)) {
            let circle = format!(
                "<circle class=\"{class}\" cx=\"{:.1}\" cy=\"{at:.1}\" r=\"{radius}\"><title>{}</title></circle>",
                x(index),
                tooltip(call, index + 1)
            );
            match call.failed() {
                true => writeln!(out, "<a href=\"#call-{}\">{circle}</a>", call.origin.results[0])?,
                false => writeln!(out, "{circle}")?,
            }
        }
    }
    if calls.iter().any(|call| call.setup == Setup::Failed) {
        writeln!(out, "<text x=\"{}\" y=\"{}\">not set up</text>", RIGHT + 6.0, LANE + 4.0)?;
    }
    writeln!(
        out,
        "</svg><p class=\"legend\"><span class=\"call\">call</span><span class=\"sos\">emergency call</span>\
         <span class=\"dropped\">dropped later</span><span class=\"refused\">not set up</span></p></section>"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_are_round() {
        assert_eq!(
            [0.5, 3.2, 8.0, 11.0, 32.0, 100_000.0].map(step),
            [0.1, 1.0, 2.0, 5.0, 10.0, 20_000.0]
        );
    }
}
