#!/bin/sh
# Has a released binary write the generated part of files/. Run it from the project's root.
set -u
release=${1:?usage: tests/release/write.sh RELEASED_BINARY}
files=tests/release/files

"$release" check samples/19.4.1-fail.pcap samples/G.19.1-wifi.pcapng --config $files/config.toml -qo $files/check.json
"$release" check samples/19.4.1-fail.pcap --with-messages --list-checks -qo $files/messages.json
"$release" check samples/19.4.1-fail.pcap --with-messages --redact -qo $files/redacted.json
"$release" check samples/19.4.1-fail.pcap samples/11.6-fail.pcap -qo $files/baseline.json
"$release" check samples/19.4.1-pass.pcap --profiles $files/profiles --case acme/1 -qo $files/profiles.json
head -n 45 samples/drive-test.nmf | "$release" accept samples/11.6-fail.pcap - --config $files/config.toml -q \
    -o $files/accept.json -o $files/calls.csv -o $files/calls.geojson
"$release" accept samples/19.4.1-pass.pcap -qo $files/too-few.json
head -n 45 samples/drive-test.nmf | "$release" accept - --config $files/strict.toml -qo $files/missed.json
"$release" messages samples/11.6-fail.pcap --format jsonl | head -n 4 >$files/messages.jsonl

for command in check accept flow messages export cases merge; do
    "$release" "$command" -h | sed -nE "s/^ +((-[a-z], )?--[a-z-]+( <[A-Z]+>)?).*/$command \1/p"
done >$files/flags.txt
"$release" cases | grep -oE '^ 34[^ ]+' | tr -d ' ' >$files/cases.txt
"$release" cases --checks | cut -d' ' -f1 >$files/checks.txt
