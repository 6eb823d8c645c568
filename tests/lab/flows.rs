//! The expected sequences of the test cases, each as a conforming phone runs it.

use std::time::Duration;

use super::setup::{Edition, Transport};
use super::sim::{Activation, Binding, Dialog, FULL_EXPIRY, Simulator, Target};

const SOS: &str = "urn:service:sos";
const DIALLED: Target = Target::Number("+999200000042");
const REGISTER_FOR_EMERGENCY: Option<&str> = Some("emergency-registration");
pub const FORBIDDEN: &str = "403 Forbidden";
pub const BAD_EXTENSION: &str = "420 Bad Extension";

/// The UE releases a call in TS 34.229-1, the network in TS 34.229-5.
pub type Release = fn(&mut Simulator, &mut Dialog);
pub const BY_UE: Release = Simulator::ue_releases;
pub const BY_NETWORK: Release = Simulator::network_releases;

fn call_and_release(sim: &mut Simulator, binding: &Binding, urn: &str, release: Release) {
    let mut call = sim.emergency_call(binding, urn);
    sim.talk();
    release(sim, &mut call);
}

/// The normal registration, and then the emergency one.
fn register_both(sim: &mut Simulator, expires: u32) -> (Dialog, Binding) {
    (sim.register(), sim.register_for_emergency(expires))
}

/// The capture runs on while the phone calls in the circuit-switched domain.
fn fall_back(sim: &mut Simulator) {
    sim.script.linger = Duration::from_secs(40);
}

pub fn registered_call(sim: &mut Simulator, location: bool, release: Release) {
    sim.setup.location = location;
    let (_, emergency) = register_both(sim, FULL_EXPIRY);
    call_and_release(sim, &emergency, SOS, release);
}

pub fn emergency_call_redirected(sim: &mut Simulator) {
    let (_, emergency) = register_both(sim, FULL_EXPIRY);
    let call = sim.invite(&emergency, Target::Service(SOS), false);
    sim.redirect(&call, None, None);
    fall_back(sim);
}

pub fn emergency_service_unavailable(sim: &mut Simulator) {
    let (_, emergency) = register_both(sim, FULL_EXPIRY);
    let call = sim.invite(&emergency, Target::Service(SOS), false);
    let mut refusal = sim.failure(&call, "503 Service Unavailable");
    refusal.add("Retry-After", "60");
    sim.reject(&call, refusal);
    fall_back(sim);
}

pub fn call_beside_held_call(sim: &mut Simulator, release: Release) {
    let normal = sim.register().binding;
    let mut held = sim.invite(&normal, DIALLED, true);
    sim.set_up_with_preconditions(&mut held, false);
    sim.talk();
    sim.hold(&mut held);
    sim.wait(1.0);
    let emergency = sim.register_for_emergency(FULL_EXPIRY);
    call_and_release(sim, &emergency, SOS, release);
    sim.wait(1.0);
    sim.resume(&mut held);
    sim.talk();
    sim.ue_releases(&mut held);
}

pub fn fall_back_to_giba(sim: &mut Simulator) {
    sim.register();
    let mut emergency = sim.attach(true);
    let (request, _) = sim.offer_security(&mut emergency);
    sim.refuse(&mut emergency, &request, BAD_EXTENSION, true);
    let request = sim.register_with_giba(&mut emergency);
    sim.grant(&mut emergency, &request, FULL_EXPIRY);
    call_and_release(sim, &emergency, SOS, BY_UE);
}

pub fn undetected_emergency(sim: &mut Simulator, release: Release) {
    let normal = sim.register().binding;
    let mut call = sim.invite(&normal, DIALLED, true);
    sim.set_up_with_preconditions(&mut call, true);
    sim.talk();
    release(sim, &mut call);
}

pub fn dialled_call_redirected(sim: &mut Simulator, urn: &str) {
    let normal = sim.register().binding;
    let call = sim.invite(&normal, DIALLED, true);
    sim.redirect(&call, None, Some(urn));
    fall_back(sim);
}

pub fn redirected_to_emergency_registration(sim: &mut Simulator) {
    let normal = sim.register().binding;
    let call = sim.invite(&normal, DIALLED, true);
    let urn = (sim.setup.edition == Edition::V17).then_some("urn:service:sos.ambulance");
    sim.redirect(&call, REGISTER_FOR_EMERGENCY, urn);
    sim.wait(0.5);
    let emergency = sim.register_for_emergency(FULL_EXPIRY);
    if let Some(urn) = urn {
        sim.setup.location = true;
        return call_and_release(sim, &emergency, urn, BY_UE);
    }
    let mut call = sim.invite(&emergency, Target::Service(SOS), true);
    sim.set_up_with_preconditions(&mut call, true);
    sim.talk();
    sim.ue_releases(&mut call);
}

pub fn redirected_while_registered(sim: &mut Simulator, release: Release) {
    let (normal, emergency) = register_both(sim, FULL_EXPIRY);
    call_and_release(sim, &emergency, SOS, release);
    sim.wait(3.0);
    let call = sim.invite(&normal.binding, DIALLED, true);
    sim.redirect(&call, REGISTER_FOR_EMERGENCY, None);
    sim.wait(0.5);
    call_and_release(sim, &emergency, SOS, release);
}

pub fn anonymous_call(sim: &mut Simulator) {
    let unregistered = sim.attach(true);
    call_and_release(sim, &unregistered, SOS, BY_UE);
}

pub fn limited_service(sim: &mut Simulator) {
    sim.register();
    sim.wait(10.0);
    sim.phone.cell += 0x100;
    anonymous_call(sim);
}

fn refuse_credentials(sim: &mut Simulator, invite_anonymous: bool) -> Binding {
    sim.register();
    let mut emergency = sim.attach(true);
    let request = sim.authenticate(&mut emergency);
    sim.refuse(&mut emergency, &request, FORBIDDEN, invite_anonymous);
    emergency
}

pub fn credentials_refused(sim: &mut Simulator) {
    let unregistered = refuse_credentials(sim, false);
    call_and_release(sim, &unregistered, SOS, BY_UE);
}

/// The draft wants EVS and a location, the published text AMR-WB.
pub fn credentials_refused_on_5gs(sim: &mut Simulator) {
    let published = sim.setup.edition == Edition::V17;
    let unregistered = refuse_credentials(sim, published);
    sim.phone.offers_evs = !published;
    sim.setup.location |= !published;
    let mut call = sim.invite(&unregistered, Target::Service(SOS), false);
    sim.ring(&mut call, true);
    sim.answer(&mut call, true);
    sim.talk();
    sim.network_releases(&mut call);
}

pub fn registration_refused(sim: &mut Simulator, status: &str, release: Release) {
    sim.register();
    let mut emergency = sim.attach(true);
    let (request, _) = sim.offer_security(&mut emergency);
    sim.refuse(&mut emergency, &request, status, true);
    call_and_release(sim, &emergency, SOS, release);
}

pub fn new_address(sim: &mut Simulator) {
    for _ in 0..2 {
        let (_, emergency) = register_both(sim, FULL_EXPIRY);
        call_and_release(sim, &emergency, SOS, BY_UE);
        sim.wait(5.0);
    }
}

pub fn reregistration_in_call(sim: &mut Simulator, release: Release) {
    let (_, emergency) = register_both(sim, 120);
    let half_time = sim.now + Duration::from_secs(60);
    let mut call = sim.emergency_call(&emergency, SOS);
    sim.now = half_time;
    sim.reregister(&mut call.binding, 1200);
    sim.talk();
    release(sim, &mut call);
}

pub fn reregistration_while_ringing(sim: &mut Simulator, release: Release) {
    let (_, emergency) = register_both(sim, 30);
    let half_time = sim.now + Duration::from_secs(15);
    let mut call = sim.ring_emergency(&emergency, SOS);
    sim.now = half_time;
    sim.reregister(&mut call.binding, 1200);
    sim.answer(&mut call, true);
    sim.talk();
    release(sim, &mut call);
}

pub fn normal_identities_withdrawn(sim: &mut Simulator, release: Release) {
    let (mut subscription, emergency) = register_both(sim, FULL_EXPIRY);
    let mut call = sim.emergency_call(&emergency, SOS);
    sim.wait(2.0);
    sim.notify_termination(&mut subscription);
    sim.wait(6.0);
    release(sim, &mut call);
}

pub fn registration_left_to_expire(sim: &mut Simulator) {
    let (_, emergency) = register_both(sim, 100);
    sim.setup.talk_seconds = 20.0;
    call_and_release(sim, &emergency, SOS, BY_UE);
    sim.script.linger = Duration::from_secs(120);
}

fn start_ecall(sim: &mut Simulator, activation: Activation) -> Dialog {
    let (_, emergency) = register_both(sim, FULL_EXPIRY);
    sim.invite(&emergency, Target::ECall(activation), false)
}

/// `datatype` is what the PSAP asks for once the call is up.
pub fn ecall(sim: &mut Simulator, activation: Activation, datatype: Option<&str>) {
    let mut call = start_ecall(sim, activation);
    sim.answer_ecall(&mut call);
    if let Some(datatype) = datatype {
        sim.request_data(&mut call, activation, datatype);
    }
    sim.talk();
    sim.network_releases(&mut call);
}

pub fn ecall_unanswered(sim: &mut Simulator) {
    start_ecall(sim, Activation::Manual);
    if sim.setup.transport == Transport::Udp {
        for seconds in [0.5, 1.5, 3.5, 7.5] {
            sim.script.repeat("sos INVITE", seconds);
        }
    }
    fall_back(sim);
}

pub fn ecall_refused(sim: &mut Simulator, activation: Activation, status: &str) {
    let call = start_ecall(sim, activation);
    sim.refuse_ecall(&call, status);
    fall_back(sim);
}

/// Only the draft goes on to the normal registration after the call.
pub fn call_over_wlan(sim: &mut Simulator) {
    let (_, emergency) = register_both(sim, FULL_EXPIRY);
    call_and_release(sim, &emergency, SOS, BY_UE);
    sim.close_tunnel();
    if sim.setup.edition == Edition::Draft {
        sim.register();
    }
}
