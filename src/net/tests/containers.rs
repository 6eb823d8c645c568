use std::io::{Cursor, Read, Write};

use flate2::write::GzEncoder;
use ruzstd::encoding::{CompressionLevel, compress_to_vec};

use super::build::*;
use super::{Decoder, Keyring, TroubleKind, drain, read};
use crate::capture::Timestamp;
use crate::input::Input;

fn messages(count: u32) -> Vec<u8> {
    pcap((1..=count).map(|number| udp(UP, 5060, &sip(number))))
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    compress_to_vec(bytes, CompressionLevel::Uncompressed)
}

#[derive(Clone, Copy)]
struct Order {
    big_endian: bool,
}

impl Order {
    fn words(self, words: &[u32]) -> Vec<u8> {
        let bytes = if self.big_endian { u32::to_be_bytes } else { u32::to_le_bytes };
        words.iter().flat_map(|word| bytes(*word)).collect()
    }

    /// Two 16-bit fields.
    fn pair(self, first: u32, second: u32) -> u32 {
        if self.big_endian { first << 16 | second } else { second << 16 | first }
    }

    fn block(self, kind: u32, words: &[u32], bytes: &[u8]) -> Vec<u8> {
        let mut body = [&self.words(words), bytes].concat();
        body.resize(body.len().next_multiple_of(4), 0);
        let length = body.len() as u32 + 12;
        [self.words(&[kind, length]), body, self.words(&[length])].concat()
    }

    fn section(self) -> Vec<u8> {
        self.block(0x0a0d_0d0a, &[0x1a2b_3c4d, self.pair(1, 0), !0, !0], &[])
    }

    fn interface(self, link: u32, resolution: u8, offset: u32) -> Vec<u8> {
        let offset = if self.big_endian { [0, offset] } else { [offset, 0] };
        let words =
            [self.pair(link, 0), 0, self.pair(14, 8), offset[0], offset[1], self.pair(9, 1)];
        self.block(1, &words, &[resolution])
    }

    fn packet(self, kind: u32, interface: u32, ticks: u64, bytes: &[u8]) -> Vec<u8> {
        let interface = if kind == 2 { self.pair(interface, 0xffff) } else { interface };
        let length = bytes.len() as u32;
        self.block(kind, &[interface, (ticks >> 32) as u32, ticks as u32, length, length], bytes)
    }
}

#[test]
fn every_pcap_variant_gives_the_same_message_and_time() {
    let packet = udp(UP, 5060, &sip(1));
    let length = packet.len() as u32;
    for big_endian in [false, true] {
        let order = Order { big_endian };
        for (magic, ticks, extra) in [(0xc3d4, 5, 0), (0x3c4d, 5000, 0), (0xcd34, 5, 8)] {
            let header = [0xa1b2_0000 | magic, order.pair(2, 4), 0, 0, 0, RAW];
            let record = order.words(&[9, ticks, length, length]);
            let outcome =
                read([order.words(&header), record, vec![0; extra], packet.clone()].concat());
            assert_eq!(outcome.sip[0].time, Some(Timestamp(9_000_005_000)), "{magic:x}");
            assert_eq!(outcome.accounting.damage, None);
        }
    }
}

#[test]
fn pcapng_sections_have_their_own_byte_order_links_and_clocks() {
    let (little, big) = (Order { big_endian: false }, Order { big_endian: true });
    let packet = |number| udp(UP, 5060, &sip(number));
    let outcome = read(
        [
            little.section(),
            little.interface(RAW, 9, 0),
            little.interface(1, 0x8a, 100),
            little.packet(6, 1, 1536, &ethernet(0x0800, &packet(1))),
            little.block(0xbad, &[1], b"custom"),
            little.packet(2, 0, 7, &packet(2)),
            little.block(3, &[packet(3).len() as u32], &packet(3)),
            big.section(),
            big.interface(RAW, 12, 2),
            big.packet(2, 0, 3000, &packet(4)),
            big.packet(6, 1, 0, &packet(5)),
        ]
        .concat(),
    );
    assert_eq!(outcome.frames(), [[1], [3], [4], [5]]);
    let times: Vec<_> = outcome.sip.iter().map(|it| it.time.map(|time| time.0)).collect();
    assert_eq!(times, [Some(101_500_000_000), Some(7), None, Some(2_000_000_003)]);
    assert_eq!(outcome.reasons(), ["no-interface"]);
}

#[test]
fn zero_timestamp_is_no_time() {
    let mut file = messages(1);
    file[24..32].fill(0);
    assert_eq!(read(file).sip[0].time, None);
}

#[test]
fn compressed_files_are_read_across_members_and_frames() {
    let file = messages(900);
    let (front, back) = file.split_at(1000);
    let skippable = [0x50, 0x2a, 0x4d, 0x18, 1, 0, 0, 0, 9].to_vec();
    for (bytes, format) in [
        ([gzip(front), gzip(back)].concat(), "pcap (gzip)"),
        ([skippable.clone(), zstd(front), skippable, zstd(back)].concat(), "pcap (zstd)"),
    ] {
        let outcome = read(bytes);
        assert_eq!((outcome.sip.len(), &*outcome.accounting.format), (900, format));
        assert_eq!(outcome.accounting.damage, None);
    }
}

#[test]
fn pipe_with_short_reads_gives_the_same_batches_as_a_file() {
    struct Trickle(Cursor<Vec<u8>>);
    impl Read for Trickle {
        fn read(&mut self, target: &mut [u8]) -> std::io::Result<usize> {
            let length = target.len().min(1 + self.0.position() as usize % 97);
            self.0.read(&mut target[..length])
        }
    }
    let batches = |mut decoder: Decoder| {
        let (mut events, mut ends) = (Vec::new(), Vec::new());
        while decoder.fill(&mut events) {
            ends.push((events.len(), decoder.horizon().frame));
        }
        (ends, events.len(), decoder.bytes_read())
    };
    let (file, keyring) = (messages(4500), Keyring::default());
    let whole = batches(Decoder::from_stream(Cursor::new(file.clone()), &keyring).unwrap());
    assert_eq!((whole.0.len(), whole.1, whole.2), (4, 4500, file.len() as u64));
    assert_eq!(batches(Decoder::from_stream(Trickle(Cursor::new(file)), &keyring).unwrap()), whole);
}

#[test]
fn damage_is_located_and_what_precedes_it_is_kept() {
    let (two, three) = (messages(2), messages(3));
    let mut garbled = three.clone();
    garbled[two.len() + 8..][..4].fill(0xee);
    let zeros = [two.clone(), vec![0; 64]].concat();
    for file in [three[..three.len() - 9].to_vec(), garbled, zeros] {
        let outcome = read(file);
        assert_eq!(outcome.numbers(), [1, 2]);
        let damage = outcome.accounting.damage.unwrap();
        assert!(damage.contains(&format!("after frame 2 (byte {})", two.len())), "{damage}");
    }
}

#[test]
fn cut_off_compressed_file_gives_what_it_holds() {
    for compress in [gzip, zstd] {
        let bytes = compress(&messages(2000));
        let outcome = read(bytes[..bytes.len() * 3 / 4].to_vec());
        assert!(outcome.sip.len() > 1100, "{}", outcome.sip.len());
        assert!(outcome.accounting.damage.unwrap().contains("cut off or damaged"));
    }
}

#[test]
fn empty_and_foreign_inputs_are_refused_with_the_cause() {
    for (bytes, cause) in [
        (Vec::new(), "empty"),
        (gzip(b""), "empty"),
        (gzip(b"snoop\0\0\0\0\0\0\x02"), "snoop"),
        (messages(1)[..10].to_vec(), "header is cut off"),
        (b"\x28\xb5\x2f\xfd\0\xa0\x01\0\0".to_vec(), "zstd -dc --long=31"),
        (zstd(&messages(1))[..40].to_vec(), "zstd: it ends within a block"),
        (b"shopping list".to_vec(), "neither a pcap"),
    ] {
        let error = Decoder::from_stream(Cursor::new(bytes), &Keyring::default()).err().unwrap();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn merge_interleaves_taps_and_continues_a_ring_buffer() {
    let folder = tempfile::tempdir().unwrap();
    let input = |name: &str, bytes: Vec<u8>| {
        std::fs::write(folder.path().join(name), bytes).unwrap();
        Input::File(folder.path().join(name))
    };
    let file = |frames: &[(u32, u32)]| {
        timed(RAW, 9999, frames.iter().map(|(time, number)| (*time, udp(UP6, 5060, &sip(*number)))))
    };
    let merged = Input::Merged(vec![
        input("ring-b", file(&[(1500, 3), (1600, 4)])),
        input("ring-a", gzip(&file(&[(0, 1), (1000, 3)]))),
        input("tap", file(&[(300, 1), (400, 2)])),
        input("ring-c", Vec::new()),
    ]);
    let outcome = drain(Decoder::open(&merged, &Keyring::default()).unwrap());
    assert_eq!(outcome.numbers(), [1, 2, 3, 3, 4]);
    assert_eq!(outcome.frames(), [[1], [3], [4], [5], [6]]);
    assert!(outcome.accounting.damage.unwrap().contains("ring-c: the input is empty"));
}

#[test]
fn damage_in_one_merged_input_is_trouble_for_all_to_the_end() {
    let folder = tempfile::tempdir().unwrap();
    let input = |name: &str, bytes: &[u8]| {
        std::fs::write(folder.path().join(name), bytes).unwrap();
        Input::File(folder.path().join(name))
    };
    let phone = |nth: u32| std::net::Ipv4Addr::from(nth).into();
    let downlink = (10..90).map(|nth| (nth, udp((PROXY, phone(nth)), 5060, &sip(nth))));
    let (cut, other) = (messages(3), timed(RAW, 9999, downlink));
    let parts = vec![input("a", &cut[..cut.len() - 9]), input("b", &other)];
    let outcome = drain(Decoder::open(&Input::Merged(parts), &Keyring::default()).unwrap());
    let [trouble] = &outcome.troubles[..] else { panic!("{:?}", outcome.troubles) };
    assert!(trouble.source.is_unspecified());
    assert_eq!((trouble.first_frame, trouble.last_frame), (2, 82));
}

#[test]
fn longer_record_headers_of_old_tcpdumps_are_recognised() {
    let order = Order { big_endian: false };
    for (magic, extra) in [(0xa1b2_c3d4, 4), (0xa1b2_c3d4, 8), (0xa1b2_cd34, 12)] {
        for count in [1, 2, 9] {
            let mut file = order.words(&[magic, order.pair(2, 4), 0, 0, 0, RAW]);
            for packet in (0..count).map(|number| udp(UP, 5060, &sip(number))) {
                let length = packet.len() as u32;
                file.extend(
                    [order.words(&[START, 5, length, length]), vec![0; extra], packet].concat(),
                );
            }
            let outcome = read(file);
            assert_eq!((outcome.sip.len(), outcome.accounting.damage), (count as usize, None));
        }
    }
}

#[test]
fn drops_are_counted_once_and_lie_where_the_file_says() {
    for big_endian in [false, true] {
        let order = Order { big_endian };
        let count = |code, packets| match big_endian {
            true => order.words(&[order.pair(code, 8), 0, packets]),
            false => order.words(&[order.pair(code, 8), packets, 0]),
        };
        let packet = |kind, first, options: &[u8]| {
            let mut bytes = udp(UP, 5060, &sip(1));
            let length = bytes.len() as u32;
            bytes.resize(bytes.len().next_multiple_of(4), 0);
            order.block(kind, &[first, 0, 1, length, length], &[&bytes, options].concat())
        };
        let comment = [order.words(&[order.pair(1, 1)]), b"x\0\0\0".into()].concat();
        let file = [
            [order.section(), order.interface(RAW, 6, 0), order.interface(RAW, 6, 0)].concat(),
            packet(6, 0, &count(4, 0)),
            packet(6, 1, &[]),
            packet(6, 0, &[comment, count(4, 17)].concat()),
            packet(2, order.pair(0, 2), &[]),
            order.block(5, &[0, 0, 0], &count(5, 19)),
            packet(6, 0, &[]),
            order.block(5, &[0, 0, 0], &[count(5, 19), count(7, 1)].concat()),
        ];
        let outcome = read(file.concat());
        let drops =
            outcome.troubles.iter().map(|it| (it.kind.clone(), it.first_frame, it.last_frame));
        let expected = [(17, 1, 3), (2, 3, 4), (1, 4, 5)]
            .map(|(packets, first, last)| (TroubleKind::Dropped { packets }, first, last));
        assert_eq!(drops.collect::<Vec<_>>(), expected);
        assert_eq!((outcome.reasons(), outcome.accounting.unread[0].count), (vec!["dropped"], 20));
    }
}
