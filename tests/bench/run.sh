#!/usr/bin/env bash
# Measures imstrace against its speed targets, as ratios to other programs in the same run.
set -euo pipefail

usage() {
    cat <<'END'
Usage: tests/bench/run.sh [--dir DIR] [--scale PERCENT] [--no-peers] [--profile NAME]

  --dir DIR        Generate the captures in DIR and keep them (3.3 GB at full scale)
  --scale PERCENT  Shrink the workloads; the targets are set for 100
  --no-peers       Skip tshark and sngrep, which take minutes
  --profile NAME   The Cargo profile to build [release]

Needs hyperfine and GNU time. Exits with 1 if a target is missed.
END
}

dir='' scale=100 peers=true profile=release
while (($#)); do
    case $1 in
    --dir) dir=$(realpath -m "${2:?--dir needs a folder}") && shift ;;
    --scale) scale=${2:?--scale needs a number} && shift ;;
    --profile) profile=${2:?--profile needs a name} && shift ;;
    --no-peers) peers=false ;;
    -h | --help) usage && exit ;;
    *) usage >&2 && exit 2 ;;
    esac
    shift
done
[[ $scale =~ ^[1-9][0-9]*$ ]] || { usage >&2 && exit 2; }
for tool in hyperfine /usr/bin/time; do
    command -v "$tool" >/dev/null || { echo "$tool is not installed" >&2 && exit 2; }
done

cd "$(dirname "$0")/../.."
cargo build --profile "$profile" --bin imstrace --example generate
built=$(realpath "${CARGO_TARGET_DIR:-target}/${profile/#dev/debug}")
PATH=$built:$built/examples:$PATH
if [[ -z $dir ]]; then
    dir=$(mktemp -d)
    trap 'rm -r "$dir"' EXIT
fi
mkdir -p "$dir"
cp samples/11.6-pass.pcap "$dir/small.pcap"
cd "$dir"

# Generates a workload, and makes sure that what will be timed is a pass for every phone.
workload() {
    local kind=$1 name=$2 phones=$3 esp=$4 passed
    echo "Generating $name: $phones phones" >&2
    generate "$kind" "$name" --phones "$phones" --esp "$esp"
    passed=$(imstrace check "$name" --format junit | grep -o '<testcase' | wc -l) || passed='not all'
    if [[ $passed != "$phones" ]]; then
        echo "$name: $passed of $phones phones passed" >&2
        exit 2
    fi
}

# The median time of a command in seconds. Further arguments go to hyperfine.
seconds() {
    hyperfine --shell none --style none --export-csv times.csv "${@:2}" "$1" >&2
    awk -F, 'NR == 2 { print $(NF - 4) }' times.csv
}

# Runs a command once; prints its seconds and its peak resident memory in MB.
once() {
    /usr/bin/time -f '%e %M' -o usage.txt "$@" >/dev/null 2>stderr.txt || { cat stderr.txt >&2 && return 1; }
    awk '{ print $1, $2 * 1024 / 1e6 }' usage.txt
}

declare -A time memory
measure() {
    time[$1]=$(seconds "$2" --warmup 1 --min-runs 7)
    printf '%-52s %10.4f s\n' "$2" "${time[$1]}"
}

measure_once() {
    local name=$1 usage
    usage=$(once "${@:2}")
    memory[$name]=${usage#* }
    time[$name]=${time[$name]:-${usage% *}}
    printf '%-52.52s %10.2f s %8.1f MB\n' "${*:2}" "${usage% *}" "${memory[$name]}"
}

missed=0
# Prints a name, the value of an awk expression, and whether it is >= or <= a limit.
target() {
    awk -v name="$1" "BEGIN {
        value = $2; held = value $3 $4
        printf \"%-52s %10.2f  %s %-5s %s\\n\", name, value, \"$3\", $4, held ? \"ok\" : \"MISSED\"
        exit !held
    }" || missed=1
}

figure() {
    awk -v name="$1" "BEGIN { printf \"%-52s %10.2f\\n\", name, $2 }"
}

workload dense dense.pcap $((100 * scale)) null
workload dense dense-aes.pcap $((100 * scale)) aes
workload dense dense-x10.pcap $((1000 * scale)) null
workload media media.pcap $((5 * scale)) null
workload folder "folder-$scale" $((10 * scale)) null
# Writing gigabytes back to disk would take a core from what is timed.
sync

echo
measure cat-dense 'cat dense.pcap'
measure dense 'imstrace check dense.pcap'
measure aes 'imstrace check dense-aes.pcap'
measure x10 'imstrace check dense-x10.pcap'
measure pipe "sh -c 'cat dense.pcap | imstrace check -'"
measure pipe-x10 "sh -c 'cat dense-x10.pcap | imstrace check -'"
measure cat-media 'cat media.pcap'
measure media 'imstrace check media.pcap'
for jobs in 1 2; do
    measure "dense-$jobs" "imstrace check --jobs $jobs dense.pcap"
    measure "folder-$jobs" "imstrace check --jobs $jobs folder-$scale"
done
measure cat-small 'cat small.pcap'
measure small 'imstrace check small.pcap'

echo
measure_once dense imstrace check dense.pcap
measure_once media imstrace check media.pcap
measure_once x10 imstrace check dense-x10.pcap
measure_once pipe imstrace check - < <(cat dense.pcap)
measure_once pipe-x10 imstrace check - < <(cat dense-x10.pcap)

# The peers only list messages, and get the traffic without ESP.
if $peers; then
    generate dense dense-clear.pcap --phones $((100 * scale)) --esp none
    generate media media-clear.pcap --phones $((5 * scale)) --esp none
    for load in dense media; do
        if command -v tshark >/dev/null; then
            measure_once "tshark-$load" tshark -r "$load-clear.pcap" -Y sip -T fields \
                -e frame.number -e sip.Call-ID -e sip.CSeq -e sip.Status-Code
        fi
        if command -v sngrep >/dev/null; then
            measure_once "sngrep-$load" sngrep -F -N -q -l 1000000 -I "$load-clear.pcap"
        fi
    done
fi

echo
if [[ -v 'time[tshark-dense]' ]]; then
    target 'Dense: times faster than tshark' "${time[tshark-dense]} / ${time[dense]}" '>=' 100
    figure 'Media: times faster than tshark' "${time[tshark-media]} / ${time[media]}"
else
    echo 'Dense: times faster than tshark: not measured'
fi
if [[ -v 'time[sngrep-dense]' ]]; then
    figure 'Dense: times faster than sngrep' "${time[sngrep-dense]} / ${time[dense]}"
fi
target 'Dense: time with AES-CBC over null encryption' "${time[aes]} / ${time[dense]}" '<=' 1.5
target 'Media: time over cat' "${time[media]} / ${time[cat-media]}" '<=' 3
target 'Dense: peak memory, MB' "${memory[dense]}" '<=' 100
target 'Media: peak memory, MB' "${memory[media]}" '<=' 100
target 'Pipe: peak memory, MB' "${memory[pipe]}" '<=' 100
target 'Ten times the phones: time' "${time[x10]} / ${time[dense]}" '<=' 11
target 'Ten times the phones, pipe: time' "${time[pipe-x10]} / ${time[pipe]}" '<=' 11
figure 'Memory for each further result, kB' "(${memory[x10]} - ${memory[dense]}) * 1000 / (900 * $scale)"
figure 'The same through a pipe, kB' "(${memory[pipe-x10]} - ${memory[pipe]}) * 1000 / (900 * $scale)"
target 'Dense: two threads against one' "${time[dense-1]} / ${time[dense-2]}" '>=' 1.6
target 'Folder: two threads against one' "${time[folder-1]} / ${time[folder-2]}" '>=' 1.6
allowed=$(awk "BEGIN { ms = ${time[cat-small]} * 10000; printf \"%.1f\", (ms > 15 ? ms : 15) }")
target 'One small capture, ms (10 times cat, or 15)' "${time[small]} * 1000" '<=' "$allowed"
exit "$missed"
