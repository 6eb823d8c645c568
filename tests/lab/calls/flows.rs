//! The expected sequences of the speech calls, each as a conforming phone runs it.

use std::time::Duration;

use crate::lab::flows::{BY_NETWORK, BY_UE, Release};
use crate::lab::setup::Access;
use crate::lab::sim::Preconditions::{Met, Pending, Required, Unused};
use crate::lab::sim::{
    AMR_WB, Binding, Codec, Dialog, EVS, FULL_EXPIRY, Offer, Preconditions, Simulator, Target,
    WIDE_EVS,
};

const RETRY_AFTER: u32 = 20;

fn dial(sim: &mut Simulator, binding: &Binding, preconditions: bool) -> Dialog {
    sim.invite(binding, Target::Number("+999200000042"), preconditions)
}

fn register_and_dial(sim: &mut Simulator, preconditions: bool) -> Dialog {
    let binding = sim.register().binding;
    dial(sim, &binding, preconditions)
}

fn release(sim: &mut Simulator, mut call: Dialog) {
    let release: Release = if sim.phone.access == Access::Nr { BY_NETWORK } else { BY_UE };
    sim.talk();
    release(sim, &mut call);
}

/// The phone tries again once it may. Only in 5GS does the network go on with that call.
pub fn unavailable(sim: &mut Simulator, preconditions: bool) {
    let call = register_and_dial(sim, preconditions);
    let mut refusal = sim.failure(&call, "503 Service Unavailable");
    refusal.add("Retry-After", RETRY_AFTER.to_string());
    sim.reject(&call, refusal);
    sim.wait(f64::from(RETRY_AFTER) + 1.0);
    let mut again = dial(sim, &call.binding, preconditions);
    if sim.phone.access == Access::Nr {
        match preconditions {
            true => sim.ring_with_preconditions(&mut again, false),
            false => sim.ring_without_preconditions(&mut again),
        }
        sim.complete_call(&mut again, false);
    }
}

pub fn restoration(sim: &mut Simulator, preconditions: bool) {
    let mut call = register_and_dial(sim, preconditions);
    sim.demand_restoration(&call);
    sim.wait(1.0);
    sim.start_over(&mut call.binding);
    let offered = sim.offer_security(&mut call.binding);
    sim.complete(&mut call.binding, offered, FULL_EXPIRY);
    sim.script.linger = Duration::from_secs(40);
}

fn established(sim: &mut Simulator, answered_with: Codec) -> Dialog {
    let mut call = register_and_dial(sim, true);
    call.session.codec = answered_with;
    sim.set_up_with_preconditions(&mut call, false);
    call
}

pub fn with_preconditions(sim: &mut Simulator, offers_evs: bool, answered_with: Codec) {
    sim.phone.offers_evs = offers_evs;
    let call = established(sim, answered_with);
    release(sim, call);
}

/// The network uses no preconditions, whatever the phone offers.
pub fn plain(sim: &mut Simulator, offers_preconditions: bool) {
    let mut call = register_and_dial(sim, offers_preconditions);
    sim.ring_without_preconditions(&mut call);
    sim.complete_call(&mut call, false);
    release(sim, call);
}

pub fn mode_switch(sim: &mut Simulator) {
    sim.phone.offers_evs = true;
    let mut call = established(sim, EVS);
    sim.talk();
    sim.switch_mode(&mut call);
    sim.network_releases(&mut call);
}

pub fn cancelled(sim: &mut Simulator) {
    let mut call = register_and_dial(sim, true);
    sim.ring_with_preconditions(&mut call, false);
    sim.wait(2.0);
    sim.cancel(&call);
    sim.script.at("call CANCEL").add("Reason", "RELEASE_CAUSE;cause=1;text=\"User ends call\"");
}

pub fn over_wlan(sim: &mut Simulator) {
    let mut call = register_and_dial(sim, true);
    sim.script.at("call INVITE").replace_in_body("local none", "local sendrecv");
    sim.ring_with_answer(&mut call);
    sim.complete_call(&mut call, false);
    release(sim, call);
}

fn offer(codec: Codec, preconditions: Preconditions) -> Offer {
    Offer { codec: Some(codec), preconditions, has_rtcp: true }
}

fn register_and_be_called(sim: &mut Simulator, offer: Offer) -> Dialog {
    let binding = sim.register().binding;
    sim.offer_call(&binding, offer)
}

/// Only in 5GS is the 180 reliable.
fn take_call(sim: &mut Simulator, mut call: Dialog) {
    sim.alert_and_accept(&mut call, sim.phone.access == Access::Nr);
    sim.talk();
    sim.network_releases(&mut call);
}

pub fn called_with_preconditions(sim: &mut Simulator, codec: Codec, has_rtcp: bool) {
    let mut call = register_and_be_called(sim, Offer { has_rtcp, ..offer(codec, Pending) });
    sim.reserve_resources(&mut call);
    take_call(sim, call);
}

pub fn called_without_evs(sim: &mut Simulator) {
    let mut call = register_and_be_called(sim, offer(WIDE_EVS, Pending));
    call.session.codec = AMR_WB;
    sim.reserve_resources(&mut call);
    take_call(sim, call);
}

pub fn called_by_ready_peer(sim: &mut Simulator) {
    let mut call = register_and_be_called(sim, offer(AMR_WB, Met));
    sim.confirm_resources(&mut call);
    take_call(sim, call);
}

pub fn called_over_wlan(sim: &mut Simulator) {
    called_by_ready_peer(sim);
    for label in ["in 180 INVITE", "in 200 INVITE"] {
        sim.script.at(label).add("Require", "precondition");
    }
}

fn answer_plainly(sim: &mut Simulator, mut call: Dialog) {
    let answer = call.session.accept(&[]);
    sim.report_progress(&mut call, answer);
    take_call(sim, call);
}

/// The phone uses no preconditions, whatever the network offers.
pub fn called_plainly(sim: &mut Simulator, codec: Codec, preconditions: Preconditions) {
    let call = register_and_be_called(sim, offer(codec, preconditions));
    answer_plainly(sim, call);
}

pub fn called_plainly_after_own_call(sim: &mut Simulator) {
    let mut own = established(sim, EVS);
    sim.network_releases(&mut own);
    sim.wait(3.0);
    let call = sim.offer_call(&own.binding, offer(EVS, Unused));
    answer_plainly(sim, call);
}

pub fn called_without_offer(sim: &mut Simulator) {
    let mut call = register_and_be_called(sim, Offer { codec: None, ..offer(EVS, Unused) });
    let offer = call.session.offer(&[]);
    sim.report_progress(&mut call, offer);
    take_call(sim, call);
}

pub fn preconditions_required(sim: &mut Simulator) {
    let mut call = register_and_be_called(sim, offer(EVS, Required));
    sim.refuse_preconditions(&mut call);
}
