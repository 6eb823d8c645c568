use super::build::*;
use super::read;

fn routed(mut packet: Vec<u8>) -> Vec<u8> {
    let ttl = if packet[0] == 0x45 { 8 } else { 7 };
    packet[ttl] -= 1;
    packet
}

#[test]
fn copies_count_once_and_retransmissions_each_time() {
    for (hosts, ids) in [(UP, [7, 8, 9]), (UP, [0; 3]), (UP6, [0; 3])] {
        let mut frames = Vec::new();
        for (time, id) in [0, 500, 1500].into_iter().zip(ids) {
            let packet = udp(hosts, 5060, &sip(1));
            let packet = if hosts == UP { with_id(packet, id) } else { packet };
            frames.extend([(time, gtp(&packet)), (time + 1, packet.clone())]);
            // A mirror port's echo, and a tap that lags beyond the next retransmission.
            frames.extend([(time + 2, packet.clone()), (time + 830, routed(packet))]);
        }
        frames.sort_by_key(|(time, _)| *time);
        let outcome = read(timed(RAW, 9999, frames));
        assert_eq!(outcome.frames(), [[1], [4], [9]], "{hosts:?} {ids:?}");
    }
}

#[test]
fn same_identification_at_one_tap_is_a_copy_only_for_a_while() {
    let packet = with_id(udp(UP, 5060, &sip(1)), 7);
    let outcome = read(timed(RAW, 9999, [0, 830, 4000].map(|time| (time, packet.clone()))));
    assert_eq!(outcome.frames(), [[1], [3]]);
}

#[test]
fn same_message_on_another_leg_is_no_copy() {
    let outcome = read(pcap([udp(UP, 5060, &sip(1)), udp(BACKHAUL, 5060, &sip(1))]));
    assert_eq!(outcome.numbers(), [1, 1]);
}

#[test]
fn identification_that_never_changes_hides_no_retransmission() {
    let frames = [(0, 1), (10, 2), (510, 2), (511, 2), (1510, 2)]
        .map(|(time, number)| (time, with_id(udp(UP, 5060, &sip(number)), 1)));
    assert_eq!(read(timed(RAW, 9999, frames)).frames(), [[1], [2], [3], [5]]);
}
