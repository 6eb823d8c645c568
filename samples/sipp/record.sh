#!/usr/bin/env bash
# Records one call of SIPp against SIPp on the loopback interface. Needs the right to capture.
set -euo pipefail

here=$(dirname "$0")
output=${1:?usage: record.sh OUTPUT.pcap}
network_port=25060
ue_port=25062

# Runs one side: scenario, SIP port, media port, and for the phone the network's address.
side() {
    sipp -sf "$here/$1" -i 127.0.0.1 -p "$2" -mi 127.0.0.1 -mp "$3" -ci 127.0.0.1 \
        -m 1 -nostdin -timeout 10s -timeout_error "${@:4}" >/dev/null
}

tcpdump -i lo --immediate-mode -U -w - "udp port $network_port and udp port $ue_port" >"$output" &
tcpdump=$!
trap 'kill "$tcpdump"' EXIT

side network.xml "$network_port" 25100 &
network=$!
sleep 1
side ue.xml "$ue_port" 25200 "127.0.0.1:$network_port"
wait "$network"
sleep 1
