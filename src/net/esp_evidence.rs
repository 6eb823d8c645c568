//! Troubles from ESP: gaps in its numbering, and packets that stay encrypted.

use super::TroubleKind;
use super::ledger::{Fate, Reason};
use super::outbox::Outbox;
use super::packet::{Hosts, Moment, Packet};
use super::table::{Deadline, SECOND, Table, Waits};
use crate::capture::FrameNumber;
use crate::ipsec::{Gap, Locked};

/// So many packets of an SA get a trouble each. Then it may be media, and they get one a second.
const REPORTED_SINGLY: u8 = 32;
const GENERATION: usize = 3_500;

type Key = (u32, Hosts);

#[derive(Default)]
struct LockedSa {
    reported: u8,
    run: Option<Box<Run>>,
}

/// Packets that are not yet reported.
struct Run {
    locked: Locked,
    first_frame: FrameNumber,
    since: Moment,
    last: Moment,
}

pub(super) struct EspEvidence {
    locked: Table<Key, LockedSa>,
    waits: Waits<Key>,
}

impl EspEvidence {
    pub(super) fn new() -> EspEvidence {
        EspEvidence { locked: Table::new(GENERATION), waits: Waits::default() }
    }

    pub(super) fn locked(
        &mut self,
        spi: u32,
        locked: Locked,
        packet: &Packet,
        outbox: &mut Outbox,
    ) -> Fate {
        let fate = Fate::Unread(outbox.ledger.encrypted(&locked.cause, &locked.remedy));
        let (key, now) = ((spi, packet.hosts), packet.moment());
        self.locked.age(|sa| sa.run.is_some());
        let sa = self.locked.entry(key, LockedSa::default);
        if let Some(run) = sa.run.take_if(|run| now.nanoseconds_from(run.since) >= Some(SECOND)) {
            // It belongs where it ended, before whatever came between.
            let place = std::mem::take(&mut outbox.place);
            report(key, *run, outbox);
            outbox.place = place;
        }
        let run = Run { locked, first_frame: packet.first_frame(), since: now, last: now };
        if sa.reported < REPORTED_SINGLY {
            sa.reported += 1;
            report(key, run, outbox);
        } else if let Some(run) = &mut sa.run {
            run.last = now;
        } else {
            sa.run = Some(Box::new(run));
            self.waits.push(now, key);
        }
        fate
    }

    #[inline]
    pub(super) fn expire(&mut self, deadline: Deadline, outbox: &mut Outbox) {
        while let Some((since, key, _)) = self.waits.pop_due(deadline) {
            let sa = self.locked.get(&key);
            if let Some(run) = sa.and_then(|sa| sa.run.take_if(|run| run.since == since)) {
                outbox.place = since.frame;
                report(key, *run, outbox);
            }
        }
        while let Deadline::At(now) = deadline
            && let Some(gap) = outbox.associations.due_gap(now.frame, now.time)
        {
            report_gap(&gap, outbox);
        }
    }

    pub(super) fn oldest(&mut self) -> Option<Moment> {
        self.waits.oldest(|since, key| {
            let run = self.locked.get(key).and_then(|sa| sa.run.as_ref());
            run.is_some_and(|run| run.since == since)
        })
    }
}

fn report((spi, hosts): Key, run: Run, outbox: &mut Outbox) {
    let Locked { cause, remedy } = run.locked;
    let kind = TroubleKind::Encrypted { spi, cause, remedy };
    outbox.trouble_between(kind, hosts, run.first_frame, run.last);
}

pub(super) fn report_gap(gap: &Gap, outbox: &mut Outbox) {
    let kind = TroubleKind::EspGap { spi: gap.spi, missing: gap.missing };
    let shown = Moment { frame: gap.last_frame, time: gap.time };
    outbox.ledger.count(Reason::EspGap, shown.frame);
    outbox.place = shown.frame;
    outbox.trouble_between(kind, (gap.source, gap.destination), gap.first_frame, shown);
}
