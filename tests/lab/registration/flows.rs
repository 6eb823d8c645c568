//! The expected sequences of the registration cases, each as a conforming phone runs it.

use std::time::Duration;

use crate::lab::sim::{Binding, Dialog, FULL_EXPIRY, LONG_EXPIRY, Simulator};

const UNAVAILABLE: &str = "503 Service Unavailable";

pub fn initial(sim: &mut Simulator) {
    sim.register_for(FULL_EXPIRY);
}

pub fn with_giba(sim: &mut Simulator, flow: fn(&mut Simulator)) {
    sim.setup.giba = true;
    flow(sim);
}

fn refresh_after(sim: &mut Simulator, binding: &mut Binding, seconds: f64, expires: u32) {
    sim.wait(seconds);
    let request = sim.refresh(binding);
    sim.grant(binding, &request, expires);
}

pub fn refreshes(sim: &mut Simulator) {
    let (mut binding, _) = sim.register_for(120);
    for (seconds, expires) in [(59.0, 1200), (599.0, 1800), (1199.0, FULL_EXPIRY)] {
        refresh_after(sim, &mut binding, seconds, expires);
    }
}

fn leave(sim: &mut Simulator, binding: &mut Binding, subscription: &mut Dialog) {
    sim.wait(10.0);
    sim.unsubscribe(subscription);
    sim.deregister(binding);
}

pub fn deregistration(sim: &mut Simulator) {
    let (mut binding, mut subscription) = sim.register_for(FULL_EXPIRY);
    leave(sim, &mut binding, &mut subscription);
}

fn register_after_423(sim: &mut Simulator, binding: &mut Binding) {
    let (request, _) = sim.offer_security(binding);
    sim.demand_more_time(binding, &request);
    let offered = sim.offer_security(binding);
    sim.complete(binding, offered, LONG_EXPIRY);
}

pub fn too_brief(sim: &mut Simulator) {
    let mut binding = sim.attach(false);
    register_after_423(sim, &mut binding);
}

pub fn network_has_only_giba(sim: &mut Simulator) {
    let mut binding = sim.attach(false);
    let (request, _) = sim.offer_security(&mut binding);
    sim.refuse(&mut binding, &request, "420 Bad Extension", false);
    sim.setup.giba = true;
    binding.identity = sim.phone.temporary_identity();
    sim.enrol(&mut binding, FULL_EXPIRY);
    sim.subscribe(&binding);
}

fn register_again(sim: &mut Simulator, binding: &mut Binding, expires: u32) -> Dialog {
    sim.start_over(binding);
    sim.enrol(binding, expires);
    sim.subscribe(binding)
}

pub fn new_card_contents(sim: &mut Simulator) {
    let (mut binding, mut subscription) = sim.register_for(FULL_EXPIRY);
    sim.wait(12.0);
    sim.end_registration(&mut subscription, "deactivated");
    sim.phone.imsi = sim.phone.imsi.replacen("001010", "001017", 1);
    sim.phone.msisdn += "7";
    register_again(sim, &mut binding, FULL_EXPIRY);
}

fn refresh_after_423(sim: &mut Simulator, binding: &mut Binding, seconds: f64) {
    sim.wait(seconds);
    let request = sim.refresh(binding);
    sim.demand_more_time(binding, &request);
    refresh_after(sim, binding, 0.0, LONG_EXPIRY);
}

pub fn refresh_too_brief(sim: &mut Simulator) {
    let (mut binding, _) = sim.register_for(120);
    refresh_after_423(sim, &mut binding, 59.0);
}

pub fn wrong_macs(sim: &mut Simulator) {
    let mut binding = sim.attach(false);
    let mut offered = sim.offer_security(&mut binding);
    for _ in 0..2 {
        offered = sim.challenge_with_wrong_mac(&mut binding, offered);
    }
    sim.complete(&mut binding, offered, FULL_EXPIRY);
}

pub fn out_of_sequence(sim: &mut Simulator, first_lacks_security_server: bool) {
    let mut binding = sim.attach(false);
    let mut offered = sim.offer_security(&mut binding);
    if first_lacks_security_server {
        offered = sim.challenge_without_security_server(&mut binding, offered);
    }
    offered = sim.challenge_out_of_sequence(&mut binding, offered);
    sim.complete(&mut binding, offered, FULL_EXPIRY);
}

pub fn subscription_delayed(sim: &mut Simulator) {
    let mut binding = sim.attach(false);
    sim.enrol(&mut binding, FULL_EXPIRY);
    sim.subscribe_in_vain(&binding, 128);
    sim.wait(129.0);
    sim.subscribe(&binding);
}

pub fn rejected(sim: &mut Simulator) {
    let (_, mut subscription) = sim.register_for(FULL_EXPIRY);
    sim.wait(5.0);
    sim.end_registration(&mut subscription, "rejected");
    sim.script.linger = Duration::from_secs(70);
}

fn authenticate_again(
    sim: &mut Simulator,
    binding: &mut Binding,
    subscription: &mut Dialog,
    expires: u32,
) {
    sim.wait(5.0);
    sim.shorten_registration(subscription, 60);
    sim.wait(29.0);
    sim.reregister(binding, expires);
}

pub fn shortened(sim: &mut Simulator) {
    let (mut binding, mut subscription) = sim.register_for(FULL_EXPIRY);
    authenticate_again(sim, &mut binding, &mut subscription, FULL_EXPIRY);
}

pub fn failures_in_5gs(sim: &mut Simulator) {
    let mut binding = sim.attach(false);
    let (request, _) = sim.offer_security(&mut binding);
    sim.decline(&request, UNAVAILABLE, None);
    sim.wait(50.0);
    sim.pcscf_host += 1;
    let (request, _) = sim.offer_security(&mut binding);
    sim.decline(&request, UNAVAILABLE, Some(("Retry-After", 10)));
    sim.wait(10.2);
    register_after_423(sim, &mut binding);
}

pub fn refreshes_in_5gs(sim: &mut Simulator) {
    let (mut binding, _) = sim.register_for(120);
    sim.wait(59.0);
    let request = sim.refresh(&mut binding);
    sim.decline(&request, "500 Server Internal Error", None);
    let mut subscription = register_again(sim, &mut binding, 360);
    refresh_after(sim, &mut binding, 179.0, 1600);
    refresh_after_423(sim, &mut binding, 999.0);
    authenticate_again(sim, &mut binding, &mut subscription, LONG_EXPIRY);
}

pub fn deactivated(sim: &mut Simulator) {
    let (mut binding, mut subscription) = sim.register_for(FULL_EXPIRY);
    sim.wait(5.0);
    sim.end_registration(&mut subscription, "deactivated");
    let mut subscription = register_again(sim, &mut binding, FULL_EXPIRY);
    leave(sim, &mut binding, &mut subscription);
}

pub fn sms_switched_off(sim: &mut Simulator) {
    sim.setup.every_capability = true;
    let (mut binding, _) = sim.register_for(FULL_EXPIRY);
    refresh_after(sim, &mut binding, 20.0, FULL_EXPIRY);
    sim.script.substitute_from("reg REGISTER#3", ";+g.3gpp.smsip", "");
}
