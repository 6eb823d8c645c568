//! One row, or one point on a map, for each call.

use std::io::{self, Write};

use serde_json::{Map, Value, json};

use super::{Acceptance, spot};
use crate::judge::acceptance::{CallOutcome, CallRecord, Side};
use crate::report::json::write_value;
use crate::report::printable;

/// Makes a spreadsheet take the rest of a cell for a formula.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

type Cell = fn(&CallRecord, &Acceptance<'_>) -> Value;

/// The columns of the CSV, and the properties in GeoJSON.
const COLUMNS: [(&str, Cell); 43] = [
    ("capture", |call, _| json!(call.origin.capture)),
    ("first_frame", |call, _| json!(call.origin.frames.0)),
    ("last_frame", |call, _| json!(call.origin.frames.1)),
    ("time", |call, _| json!(call.origin.time.and_then(timestamp))),
    ("phone", |call, _| json!(call.origin.phone)),
    ("direction", |call, _| json!(call.direction)),
    ("peer", |call, _| json!(call.peer)),
    ("call_id", |call, _| json!(call.call_id)),
    ("outcome", |call, _| json!(call.outcome)),
    ("setup", |call, _| json!(call.setup.as_str())),
    ("status", |call, _| json!(call.status)),
    ("cause", |call, _| json!(call.ending.cause)),
    ("fault", |call, _| json!(call.ending.fault)),
    ("ended_by", |call, _| json!(call.ended_by.map(Side::as_str))),
    ("setup_seconds", |call, _| json!(call.setup_seconds())),
    ("ringing_seconds", |call, _| json!(call.ringing_seconds)),
    ("answer_seconds", |call, _| json!(call.answer_seconds)),
    ("duration_seconds", |call, _| json!(call.duration_seconds)),
    ("codec", |call, _| json!(call.codec)),
    ("access", |call, _| json!(call.origin.access)),
    ("cell", |call, _| json!(call.origin.cell)),
    ("end_cell", |call, _| json!(call.end_cell)),
    ("latitude", |call, _| json!(spot(call).map(|fix| fix.latitude))),
    ("longitude", |call, _| json!(spot(call).map(|fix| fix.longitude))),
    ("emergency", |call, _| json!(call.emergency.is_some())),
    ("urn", |call, _| json!(call.emergency.as_ref().map(|it| &it.urn))),
    ("caller", |call, _| json!(call.emergency.as_ref().map(|it| it.caller))),
    ("location", |call, _| json!(call.emergency.as_ref().map(|it| it.location))),
    ("msd", |call, _| {
        let msd = call.emergency.as_ref().and_then(|it| it.msd.as_ref());
        json!(msd.map(|msd| msd.activation.as_deref().unwrap_or("undecodable")))
    }),
    ("msd_acknowledgement", |call, _| {
        json!(
            call.emergency.as_ref().and_then(|it| Some(it.msd.as_ref()?.acknowledgement.as_str()))
        )
    }),
    ("frame_of_380", |call, _| {
        json!(call.emergency.as_ref().and_then(|it| Some(it.alternative_service.as_ref()?.frame)))
    }),
    ("findings", |call, acceptance| {
        let ids = acceptance.findings(&call.origin).map(|(_, finding)| finding.check.as_str());
        json!(ids.collect::<Vec<_>>().join(" "))
    }),
    ("end", |call, _| json!(call.end.as_str())),
    ("early_media_seconds", |call, _| json!(call.early_media_seconds)),
    ("audio", |call, _| json!(call.audio)),
    ("uplink_packets", |call, _| json!(call.media.as_ref().map(|it| it.uplink.packets))),
    ("uplink_lost", |call, _| json!(call.media.as_ref().map(|it| it.uplink.lost))),
    ("uplink_gap_ms", |call, _| json!(call.media.as_ref().map(|it| it.uplink.longest_gap_ms))),
    ("uplink_jitter_ms", |call, _| json!(call.media.as_ref().map(|it| it.uplink.jitter_ms))),
    ("downlink_packets", |call, _| json!(call.media.as_ref().map(|it| it.downlink.packets))),
    ("downlink_lost", |call, _| json!(call.media.as_ref().map(|it| it.downlink.lost))),
    ("downlink_gap_ms", |call, _| json!(call.media.as_ref().map(|it| it.downlink.longest_gap_ms))),
    ("downlink_jitter_ms", |call, _| json!(call.media.as_ref().map(|it| it.downlink.jitter_ms))),
];

fn timestamp(seconds: f64) -> Option<String> {
    let time = jiff::Timestamp::from_millisecond((seconds * 1e3).round() as i64).ok()?;
    Some(format!("{time:.3}"))
}

/// Text that no spreadsheet runs. Where the list separator is a semicolon, a cell also begins after each of those.
fn inert(text: &str) -> String {
    let guarded = |piece: &str| {
        let is_formula = piece
            .trim_start_matches(|c: char| c.is_whitespace() || c == '"')
            .starts_with(FORMULA_STARTS);
        format!("{}{piece}", if is_formula { "'" } else { "" })
    };
    printable(text).split_inclusive(';').map(guarded).collect()
}

pub(in crate::report) fn csv(acceptance: &Acceptance<'_>, out: &mut dyn Write) -> io::Result<()> {
    // The writer's own error hides a broken pipe.
    let plain = |error: csv::Error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    };
    let mut writer = csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(out);
    writer.write_record(COLUMNS.map(|(name, _)| name)).map_err(plain)?;
    for call in &acceptance.records.calls {
        let cells = COLUMNS.iter().map(|(_, cell)| match cell(call, acceptance) {
            Value::Null => String::new(),
            Value::String(text) => inert(&text),
            other => other.to_string(),
        });
        writer.write_record(cells).map_err(plain)?;
    }
    writer.flush()
}

/// RFC 7946. A call without a position is a feature without a geometry.
pub(in crate::report) fn geojson(
    acceptance: &Acceptance<'_>,
    out: &mut dyn Write,
) -> io::Result<()> {
    write!(out, "{{\"type\": \"FeatureCollection\", \"features\": [")?;
    for (index, call) in acceptance.records.calls.iter().enumerate() {
        // Map viewers put properties into their pop-ups as HTML.
        let as_text = |value: Value| match value {
            Value::String(text) => json!(text.replace('<', "‹").replace('>', "›")),
            other => other,
        };
        let cells = COLUMNS
            .iter()
            .map(|(name, cell)| ((*name).to_owned(), as_text(cell(call, acceptance))));
        let mut properties: Map<_, _> = cells.collect();
        let colour = match call.outcome {
            _ if call.failed() => "#bd1f28",
            CallOutcome::Unknown => "#5d6875",
            _ => "#17713a",
        };
        properties.insert("marker-color".to_owned(), json!(colour));
        let point = spot(call)
            .map(|fix| json!({"type": "Point", "coordinates": [fix.longitude, fix.latitude]}));
        write!(out, "{}", if index == 0 { "\n" } else { "," })?;
        write_value(&json!({"type": "Feature", "geometry": point, "properties": properties}), out)?;
    }
    writeln!(out, "]}}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_cell_starts_a_formula() {
        for (text, written) in [
            ("=1+1", "'=1+1"),
            ("\t@SUM(A1)", "' @SUM(A1)"),
            ("a;-2;\"=3", "a;'-2;'\"=3"),
            ("x\r\n=1", "x\\r\\n=1"),
            ("sip:+1555@h;user=phone", "sip:+1555@h;user=phone"),
        ] {
            assert_eq!(inert(text), written);
        }
    }
}
