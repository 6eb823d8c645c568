//! A drive test as Nemo Outdoor logs it: one registered phone calls its way through three cells
//! of an operator's network.

use std::fmt::Write;
use std::time::Duration;

use super::message::Sender;
use super::setup::{Access, Setup};
use super::sim::{Activation, Binding, FULL_EXPIRY, Simulator, Target};
use super::wire::EPOCH;

const CELLS: [u32; 3] = [0x1a2b01, 0x1a2c02, 0x1a2d03];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Call {
    Answered,
    Busy,
    Cancelled,
    Rejected,
    Dropped,
    Emergency,
    /// A manual eCall.
    Breakdown,
}

/// The calls in each cell. The last cell has poor coverage.
pub const CALLS: [&[Call]; 3] = {
    use Call::{Answered as A, *};
    [
        &[A, A, A, Busy, A, Emergency, A, A, A, A, A],
        &[A, A, Cancelled, A, A, A, Breakdown, A, Busy, A, A],
        &[A, A, Rejected, A, Dropped, A, Emergency, A, A, A],
    ]
};

/// Where the car is: it heads north-east on a gentle curve.
fn position(time: Duration) -> (f64, f64) {
    let minutes = time.as_secs_f64() / 60.0;
    (43.6163 + minutes * 0.0012 + minutes * minutes * 0.00002, 7.0553 + minutes * 0.0025)
}

fn drive() -> Simulator {
    let mut sim = Simulator::new(&Setup { gruu: false, ..Setup::default() }, Access::Lte);
    sim.live = true;
    let normal = sim.register().binding;
    let mut emergency = None;
    for (nth, (cell, calls)) in (0..).zip(CELLS.into_iter().zip(CALLS)) {
        sim.phone.cell = cell;
        for &call in calls {
            pause(&mut sim, 15.0, 30.0);
            sim.phone.position = position(sim.now);
            if matches!(call, Call::Emergency | Call::Breakdown) {
                let binding =
                    emergency.get_or_insert_with(|| sim.register_for_emergency(FULL_EXPIRY));
                call_for_help(&mut sim, binding, call);
            } else {
                dial(&mut sim, &normal, call, 0.6 + 0.5 * f64::from(nth));
            }
        }
    }
    sim
}

fn pause(sim: &mut Simulator, least: f64, most: f64) {
    let seconds = least + sim.rng.f64() * (most - least);
    sim.wait(seconds);
}

pub fn dial(sim: &mut Simulator, binding: &Binding, kind: Call, paging_seconds: f64) {
    let mut call = sim.invite(binding, Target::Number("+999200000042"), false);
    sim.trying(&call);
    pause(sim, paging_seconds, paging_seconds * 2.0);
    match kind {
        Call::Busy => return sim.reject(&call, sim.failure(&call, "486 Busy Here")),
        Call::Rejected => return sim.reject(&call, sim.failure(&call, "503 Service Unavailable")),
        _ => {}
    }
    let ringing = sim.progress(&mut call, "180 Ringing", false);
    sim.send(ringing);
    if kind == Call::Cancelled {
        sim.wait(12.0);
        return sim.cancel(&call);
    }
    pause(sim, 0.2, 0.8);
    sim.answer(&mut call, false);
    if kind == Call::Dropped {
        sim.wait(17.0);
        let mut bye = sim.network_request(&mut call, "BYE", &[]);
        bye.add("Reason", "SIP;cause=503;text=\"Bearer lost\"");
        return sim.exchange(bye);
    }
    pause(sim, 40.0, 60.0);
    sim.ue_releases(&mut call);
}

fn call_for_help(sim: &mut Simulator, binding: &Binding, kind: Call) {
    let mut call;
    if kind == Call::Breakdown {
        call = sim.invite(binding, Target::ECall(Activation::Manual), false);
        sim.trying(&call);
        sim.answer_ecall(&mut call);
    } else {
        call = sim.emergency_call(binding, "urn:service:sos");
    }
    pause(sim, 20.0, 30.0);
    sim.network_releases(&mut call);
}

pub fn nemo_log() -> String {
    logged_by_nemo(&drive())
}

/// Whatever the simulator has played, along the car's route.
pub fn logged_by_nemo(sim: &Simulator) -> String {
    logged_with(sim, &[])
}

/// With further records, in order: each has a time, a tag, and the fields after the time.
pub fn logged_with(sim: &Simulator, records: &[(Duration, &str, &str)]) -> String {
    let clock = |time: Duration| {
        let time = EPOCH + time;
        let (seconds, millis) = (time.as_secs() % 86_400, time.subsec_millis());
        format!("{:02}:{:02}:{:02}.{millis:03}", seconds / 3600, seconds / 60 % 60, seconds % 60)
    };
    let mut log = format!(
        "#PRODUCT,,,\"imstrace lab\",\"1.0\"\r\n#FF,,,\"2.27\"\r\n#EI,,,\"{}\"\r\n#SI,,,\"{}\"\r\n\
         #UT,,,0,0\r\n#START,{},,\"2.3.2026\"\r\n",
        sim.phone.imei.replace('-', ""),
        sim.phone.imsi,
        clock(Duration::ZERO),
    );
    let mut fix = Duration::ZERO;
    let mut records = records.iter().peekable();
    let mut record_until = |end: Duration, log: &mut String| {
        while let Some((time, tag, fields)) = records.next_if(|record| record.0 <= end) {
            write!(log, "{tag},{},{fields}\r\n", clock(*time)).unwrap();
        }
    };
    for message in &sim.script.messages {
        while fix <= message.time {
            record_until(fix, &mut log);
            let (latitude, longitude) = position(fix);
            write!(log, "GPS,{},,{longitude:.6},{latitude:.6},120,0,1,9,15\r\n", clock(fix))
                .unwrap();
            fix += Duration::from_secs(10);
        }
        record_until(message.time, &mut log);
        let direction = if message.sender == Sender::Ue { 1 } else { 2 };
        let name = message.start_line.strip_prefix("SIP/2.0 ").unwrap_or(message.method());
        let text = hex::encode_upper(message.bytes());
        write!(log, "SIPSM,{},,7,{direction},\"{name}\",\"{text}\"\r\n", clock(message.time))
            .unwrap();
    }
    record_until(Duration::MAX, &mut log);
    log + &format!("#STOP,{},,\"2.3.2026\"\r\n", clock(sim.now + Duration::from_secs(5)))
}
