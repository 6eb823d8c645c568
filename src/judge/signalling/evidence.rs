//! A message of signalling as a report shows it.

use std::fmt::Write;

use crate::capture::{Direction, Timestamp};
use crate::judge::{Evidence, Sender};
use crate::net::Signal;

impl Evidence {
    pub(crate) fn of_signal(signal: &Signal, start: Option<Timestamp>, step: &str) -> Evidence {
        let control = signal.control.iter().map(|it| (it.name.to_owned(), it.fields()));
        let mut text = String::new();
        for (name, fields) in control.chain(signal.messages().map(|it| (it.name(), it.fields()))) {
            let _ = writeln!(text, "{name}");
            for (field, value) in fields {
                let _ = writeln!(text, "  {}: {value}", field.replace('_', " "));
            }
        }
        let is_downlink = signal.direction == Some(Direction::Downlink);
        // A transport says nothing by itself.
        let name =
            signal.messages().find(|it| !it.name().ends_with("TRANSPORT")).map(|it| it.name());
        Evidence {
            frames: signal.frames.to_vec(),
            time: signal.time.zip(start).map(|(time, start)| time.seconds_since(start)),
            sender: if is_downlink { Sender::Network } else { Sender::Ue },
            step: Some(step.to_owned()),
            label: name
                .map_or_else(|| signal.label(), |it| it.replace("EPS BEARER CONTEXT", "BEARER")),
            transport: Some(signal.transport().to_owned()),
            text,
            ..Evidence::default()
        }
    }
}
