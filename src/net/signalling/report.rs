//! Makes events of signals and of their loss, and accounts for what stays unread.

use std::sync::Arc;

use super::{Signal, SignalLoss, Source};
use crate::capture::FrameNumber;
use crate::net::ledger::{Ledger, Reason};
use crate::net::{Arrival, Event};
use crate::radio::Protection;

pub(super) fn signal(signal: Signal, ledger: &mut Ledger) -> Event<Arrival> {
    let (frame, mut is_damaged) = (signal.last_frame(), signal.is_damaged);
    for pdu in &signal.nas {
        match pdu.protection {
            Protection::Closed(cause) => drop(ledger.count(Reason::Ciphered(cause), frame)),
            Protection::Buried => drop(ledger.count(Reason::NasInRrc, frame)),
            _ => is_damaged |= !pdu.is_whole(),
        }
    }
    if is_damaged {
        ledger.count(Reason::SignallingDamaged, frame);
    }
    Event::Signal(Arc::new(signal))
}

pub(super) fn loss(
    source: Option<Source>,
    frames: &[FrameNumber],
    ledger: &mut Ledger,
) -> Event<Arrival> {
    let [first_frame, last_frame] = [frames.first(), frames.last()].map(|it| *it.unwrap_or(&0));
    ledger.count(Reason::SignallingDamaged, first_frame);
    Event::SignalLoss(SignalLoss { source, first_frame, last_frame })
}
