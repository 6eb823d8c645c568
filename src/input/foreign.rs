//! Names the formats that people mistake for pcap, and how to convert each.

use super::archive;
use crate::capture::OpenError;

const EDITCAP: &str = "convert it with `editcap -F pcapng IN OUT.pcapng`";
/// An export at layer 7 would lack all that is inside ESP.
const DCT2000: &str = "convert it with `tshark -r IN -U IP -w OUT.pcapng` (in Wireshark, File > \
                       Export PDUs with IP); if it holds SIP without IP, use -U \"OSI layer 7\"";
/// What to do with SIP over TLS and its keys.
pub(crate) const DECRYPT_TLS: &str = "imstrace does not decrypt TLS, so convert the capture with \
     `tshark -r IN -o tls.keylog_file:KEYS -U \"OSI layer 7\" -w OUT.pcapng`";
const UNPACK: &str = "unpack it and give the folder";

/// Offset, magic bytes, format, remedy.
const CAPTURES: &[(usize, &[u8], &str, &str)] = &[
    (0, b"snoop\0\0\0", "a Solaris snoop file", EDITCAP),
    (0, b"btsnoop\0", "a Bluetooth snoop log", "capture the IP traffic instead"),
    (0, b"GMBU", "a Microsoft Network Monitor (NetMon) file", EDITCAP),
    (0, b"RTSS", "a Microsoft Network Monitor (NetMon) file", EDITCAP),
    (0, b"XCP\0", "a NetXRay or Windows Sniffer file", EDITCAP),
    (0, b"TRSNIFF data", "a DOS Sniffer file", EDITCAP),
    (0, b"\x7fver", "an OmniPeek file", EDITCAP),
    (0, b"iptrace ", "an AIX iptrace file", EDITCAP),
    (0, b"ObserverPktBuffer", "a Viavi Observer file", EDITCAP),
    (0, b"\x00\x00\x02\x00\x12\x05\x00\x10", "a Tektronix K12 file", EDITCAP),
    (0, b"Session Transcript", "a Catapult DCT2000 log", DCT2000),
    (0, b"\xfd7zXZ\0", "an xz file", "read it with `xz -dc FILE | imstrace check -`"),
    (0, b"BZh", "a bzip2 file", "read it with `bzip2 -dc FILE | imstrace check -`"),
    (0, b"\x04\x22\x4d\x18", "an LZ4 file", "read it with `lz4 -dc FILE | imstrace check -`"),
];

const ARCHIVES: &[(usize, &[u8], &str, &str)] = &[
    (0, b"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", UNPACK),
    (0, b"Rar!\x1a\x07", "a RAR archive", UNPACK),
    (257, b"ustar", "a tar archive", UNPACK),
    (0, b"%PDF-", "a PDF document", "give the capture that it was made from"),
    (0, b"version https://git-lfs", "a Git LFS pointer", "fetch the file with `git lfs pull`"),
];

fn lookup(
    table: &[(usize, &[u8], &'static str, &'static str)],
    prefix: &[u8],
) -> Option<OpenError> {
    let fits = |at: usize, magic| prefix.get(at..).is_some_and(|rest| rest.starts_with(magic));
    let &(_, _, format, remedy) = table.iter().find(|(at, magic, ..)| fits(*at, magic))?;
    Some(OpenError::Foreign { format, remedy })
}

/// A capture in a format that has to be converted first.
pub(super) fn capture(prefix: &[u8]) -> Option<OpenError> {
    lookup(CAPTURES, prefix).or_else(|| {
        if is_etl(prefix) {
            Some(OpenError::Foreign {
                format: "a Windows event trace (ETL)",
                remedy: "convert it with `etl2pcapng IN OUT.pcapng` or `pktmon etl2pcap IN`",
            })
        } else if has(&prefix[..prefix.len().min(1024)], "<traceCollecFile") {
            Some(OpenError::Foreign { format: "a 3GPP TS 32.423 trace", remedy: EDITCAP })
        } else if prefix.starts_with(b"\r\n\r\r\r\n")
            || (prefix.starts_with(b"\n\r\n") && prefix.get(7..11) == Some(b"M<+\x1a"))
        {
            Some(OpenError::Foreign {
                format: "a pcapng file whose line endings were converted",
                remedy: "copy it again in binary mode",
            })
        } else {
            None
        }
    })
}

/// Anything that is known not to be readable as it is.
pub(super) fn identify(prefix: &[u8]) -> Option<OpenError> {
    capture(prefix).or_else(|| lookup(ARCHIVES, prefix)).or_else(|| {
        let (format, remedy) = if archive::has_magic(prefix) {
            (
                "a zip archive that holds no capture or log, or that is piped or compressed again",
                "give the archive itself by its name, or unpack it and give the folder",
            )
        } else if is_tls_key_log(prefix) {
            ("a TLS key log", DECRYPT_TLS)
        } else if is_report(prefix) {
            ("a report of imstrace", "give the capture, or give a JSON report to `imstrace merge`")
        } else {
            return None;
        };
        Some(OpenError::Foreign { format, remedy })
    })
}

fn has(bytes: &[u8], text: &str) -> bool {
    memchr::memmem::find(bytes, text.as_bytes()).is_some()
}

/// The NSS format: a label, the client's random number and a secret on each line.
pub(crate) fn is_tls_key_log(prefix: &[u8]) -> bool {
    prefix.split(|byte| *byte == b'\n').take(16).any(|line| {
        let mut words = line.split(|byte| *byte == b' ');
        let is_label = |word| has(word, "CLIENT_RANDOM") || has(word, "_SECRET");
        let is_random = |word: &[u8]| word.len() == 64 && word.iter().all(u8::is_ascii_hexdigit);
        words.next().is_some_and(is_label) && words.next().is_some_and(is_random)
    })
}

/// A log that is known by its looks, once it is clear that no SIP is in it.
pub(super) fn without_sip(prefix: &[u8]) -> Option<OpenError> {
    has(prefix, "--------- beginning of ").then_some(OpenError::Foreign {
        format: "an Android logcat without SIP",
        remedy: "log every buffer with `adb logcat -b all`; where IMS runs in the modem, take \
                 the modem's log",
    })
}

/// A report quotes SIP, and is often written into the folder that is checked.
fn is_report(prefix: &[u8]) -> bool {
    const STARTS: [&str; 8] = [
        "PASS  ",
        "FAIL  ",
        "FAIL (excused)  ",
        "INCONCLUSIVE ",
        "# imstrace: ",
        "{\n  \"schema\": ",
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"imstrace\"",
        "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta http-equiv",
    ];
    // A line of a log can begin with this word too.
    let first_line = prefix.split(|byte| *byte == b'\n').next().unwrap_or(prefix);
    let is_error = prefix.starts_with(b"ERROR  ") && first_line.ends_with(b"unreadable or damaged");
    is_error || STARTS.iter().any(|start| prefix.starts_with(start.as_bytes()))
}

/// ETL has no magic. It begins with its buffer size, a multiple of 1 KiB, and
/// the first event after the 72-byte buffer header is a system trace header.
fn is_etl(prefix: &[u8]) -> bool {
    matches!(prefix, [0, size, _, 0, ..] if size % 4 == 0)
        && matches!(prefix.get(72..76), Some([1 | 2, 0, 1 | 2, 0xc0]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn foreign_formats_are_named_with_a_converter() {
        let mut etl = vec![0; 80];
        etl[2] = 1;
        etl[72..76].copy_from_slice(&[2, 0, 2, 0xc0]);
        for (bytes, name, remedy) in [
            (&b"snoop\0\0\0\0\0\0\x02"[..], "snoop", "editcap"),
            (b"GMBU\0\x02", "NetMon", "editcap"),
            (&etl, "ETL", "etl2pcapng"),
            (b"PK\x03\x04", "zip", "unpack"),
        ] {
            let text = identify(bytes).unwrap().to_string();
            assert!(text.contains(name) && text.contains(remedy), "{text}");
        }
        assert!(identify(b"INVITE sip:a SIP/2.0\r\n").is_none());
    }
}
