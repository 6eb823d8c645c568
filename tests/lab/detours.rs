//! Conforming runs with messages of the phone that no step of their case lists.

use std::time::Duration;

use super::case;
use super::script::Script;
use super::setup::{Access, Setup};
use super::sim::{Activation, Binding, Dialog, FULL_EXPIRY, Simulator, Target};

pub const SOS: &str = "urn:service:sos";
pub const DIALLED: Target = Target::Number("+999200000042");

/// A phone with both registrations: the normal one's subscription, and the emergency binding.
pub fn registered(access: Access, expires: u32) -> (Simulator, Dialog, Binding) {
    let mut sim = Simulator::new(&Setup::default(), access);
    let normal = sim.register();
    let emergency = sim.register_for_emergency(expires);
    (sim, normal, emergency)
}

/// 19.1.1 with a resynchronisation, and with requests both ways during the call.
pub fn busy_call() -> Script {
    let mut sim = Simulator::new(&Setup { resync: true, ..Setup::default() }, Access::Lte);
    sim.register();
    let emergency = sim.register_for_emergency(FULL_EXPIRY);
    let mut call = sim.emergency_call(&emergency, SOS);
    sim.press_key(&mut call);
    sim.network_updates(&mut call, "200 OK");
    sim.network_updates(&mut call, "488 Not Acceptable Here");
    sim.refresh_session(&mut call);
    sim.reregister(&mut call.binding, FULL_EXPIRY);
    sim.talk();
    sim.ue_releases(&mut call);
    sim.script
}

/// 21.3 with a CANCEL this many seconds after the INVITE.
pub fn cancelled_ecall(seconds: f64) -> Script {
    let (mut sim, _, emergency) = registered(Access::Lte, FULL_EXPIRY);
    let call = sim.invite(&emergency, Target::ECall(Activation::Manual), false);
    sim.trying(&call);
    sim.wait(seconds);
    sim.cancel(&call);
    Script { linger: Duration::from_secs(40), ..sim.script }
}

/// 21.13, after which the phone removes its normal registration.
pub fn refused_ecall_and_deregistration() -> Script {
    let (mut sim, mut normal, emergency) = registered(Access::Lte, FULL_EXPIRY);
    let call = sim.invite(&emergency, Target::ECall(Activation::Manual), false);
    sim.refuse_ecall(&call, "486 Busy Here");
    sim.wait(5.0);
    sim.deregister(&mut normal.binding);
    Script { linger: Duration::from_secs(40), ..sim.script }
}

/// G.12.2 with no 183, so that the answer is in the 200.
pub fn answer_on_acceptance() -> Script {
    let mut script = case("G.12.2").script(&Setup::default());
    let answer = script.remove("in 183 INVITE").body;
    script.messages.retain(|message| !message.label.contains("PRACK"));
    script.at("in 200 INVITE").set_body("application/sdp", answer);
    script
}

/// 12.13 with a 200 that repeats the phone's last SDP.
pub fn repeated_answer() -> Script {
    let mut script = case("12.13").script(&Setup::default());
    let last = script.get("in 200 UPDATE").body.clone();
    script.at("in 200 INVITE").set_body("application/sdp", last);
    script
}

/// 19.1.1 in a network that forks the call: the first branch is reliable, and the second answers.
pub fn forked_call(counts_per_dialog: bool) -> Script {
    let (mut sim, _, emergency) = registered(Access::Lte, FULL_EXPIRY);
    let mut call = sim.invite(&emergency, Target::Service(SOS), false);
    let (untagged, number) = (call.remote.clone(), call.ue_cseq);
    let mut progress = sim.progress(&mut call, "183 Session Progress", true);
    progress.add("Require", "100rel").add("RSeq", "7");
    sim.send(progress);
    let mut prack = sim.ue_request(&mut call, "PRACK");
    prack.add("RAck", format!("7 {number} INVITE"));
    sim.exchange(prack);
    (call.remote, call.network_tag) = (untagged, "second-branch".into());
    call.ue_cseq = if counts_per_dialog { number } else { call.ue_cseq };
    sim.answer(&mut call, true);
    sim.talk();
    sim.ue_releases(&mut call);
    sim.script
}

/// An anonymous call that the user gives up while it rings.
pub fn abandoned_anonymous_call() -> Script {
    let mut sim = Simulator::new(&Setup::default(), Access::Lte);
    let unregistered = sim.attach(true);
    let mut call = sim.ring_emergency(&unregistered, SOS);
    sim.press_key(&mut call);
    sim.network_updates(&mut call, "488 Not Acceptable Here");
    sim.cancel(&call);
    sim.script
}

/// 19.1.6, after which the phone removes its emergency registration.
pub fn deregistration_with_giba() -> Script {
    let mut sim = Simulator::new(&Setup::default(), Access::Lte);
    let mut emergency = sim.attach(true);
    let (request, _) = sim.offer_security(&mut emergency);
    sim.refuse(&mut emergency, &request, "420 Bad Extension", true);
    let request = sim.register_with_giba(&mut emergency);
    sim.grant(&mut emergency, &request, FULL_EXPIRY);
    let mut call = sim.emergency_call(&emergency, SOS);
    sim.ue_releases(&mut call);
    sim.deregister(&mut emergency);
    sim.script
}

/// An anonymous call in which the phone offers anew by UPDATE and by re-INVITE, with its location.
pub fn renegotiated_anonymous_call() -> Script {
    let mut sim = Simulator::new(&Setup::default(), Access::Lte);
    let unregistered = sim.attach(true);
    let mut call = sim.emergency_call(&unregistered, SOS);
    sim.offer_again(&mut call);
    sim.hold(&mut call);
    sim.refresh_session(&mut call);
    sim.ue_releases(&mut call);
    let first = sim.script.get("sos INVITE").clone();
    let location = first.body.windows(4).rposition(|it| it == b"\r\n--").and_then(|end| {
        let start = first.body[..end].windows(4).rposition(|it| it == b"\r\n--")?;
        Some(first.body[start + 2..].to_vec())
    });
    let refresh = sim.script.at("sos INVITE#3");
    refresh.add("Geolocation", first.header("Geolocation"));
    refresh.set_body(first.header("Content-Type"), location.unwrap());
    sim.script
}
