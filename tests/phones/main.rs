//! The phone is known at any tap and in any crowd, and judged on its own frames only.

#[path = "../lab/mod.rs"]
mod lab;

mod crowds;
mod roles;

use std::net::SocketAddr;
use std::time::Duration;

use lab::judged::{file_name, folder_of, imstrace};
use lab::wire::{Packet, ethernet};
use lab::{Frame, Sender};
use serde_json::Value;

fn datagram(seconds: f64, from: SocketAddr, to: SocketAddr, data: &[u8]) -> Frame {
    let ip = Packet::udp(Sender::Ue, from, to, data).bytes(0);
    Frame::new(Duration::from_secs_f64(seconds), "", ethernet(Sender::Ue, &[], &ip))
}

fn json(command: &mut assert_cmd::Command) -> Value {
    let output = command.args(["--format", "json"]).output().unwrap();
    serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)))
}

fn report(command: &str, capture: &[u8]) -> Value {
    json(imstrace().arg(command).arg(folder_of(&[capture]).path().join(file_name(0))))
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().expect("a list").iter()
}

/// The values of these fields in each item of a list.
fn words(list: &Value, fields: &[&str]) -> Vec<String> {
    let of_item = |item: &Value| {
        let values = fields.iter().map(|field| item[*field].as_str().unwrap_or("-"));
        values.collect::<Vec<_>>().join(" ")
    };
    items(list).map(of_item).collect()
}
