#!/usr/bin/env bash
# Measures imstrace against its speed targets, as ratios to other programs in the same run.
set -euo pipefail
export LC_ALL=C

RELEASE=f6819bc

usage() {
    cat <<END
Usage: tests/bench/run.sh [OPTIONS]

  --dir DIR              Generate the captures in DIR and keep them (under 4 GB at full scale)
  --scale PERCENT        Shrink the workloads; the targets are set for 100
  --no-peers             Skip tshark
  --profile NAME         The Cargo profile to build [release]
  --binary FILE          Measure this imstrace instead of building one
  --generator FILE       Use this build of the example "generate"
  --release-binary FILE  Compare with this build of release $RELEASE instead of building one

Needs hyperfine and GNU time. Exits with 1 if a target is missed, and 2 if it cannot measure.
END
}

die() {
    echo "$1" >&2
    exit 2
}

dir='' scale=100 peers=true profile=release binary='' generator='' release=''
while (($#)); do
    case $1 in
    --dir) dir=$(realpath -m "${2:?--dir needs a folder}") && shift ;;
    --scale) scale=${2:?--scale needs a number} && shift ;;
    --profile) profile=${2:?--profile needs a name} && shift ;;
    --binary) binary=$(realpath -m "${2:?--binary needs a file}") && shift ;;
    --generator) generator=$(realpath -m "${2:?--generator needs a file}") && shift ;;
    --release-binary) release=$(realpath -m "${2:?--release-binary needs a file}") && shift ;;
    --no-peers) peers=false ;;
    -h | --help) usage && exit ;;
    *) die "$(usage)" ;;
    esac
    shift
done
[[ $scale =~ ^[1-9][0-9]*$ ]] || die "$(usage)"
for tool in hyperfine /usr/bin/time ${binary:+"$binary"} ${generator:+"$generator"} ${release:+"$release"}; do
    command -v "$tool" >/dev/null || die "$tool is not there, or is no program"
done

cd "$(dirname "$0")/../.."
target_dir=$(realpath -m "${CARGO_TARGET_DIR:-target}")
if [[ -z $binary ]]; then
    cargo build --profile "$profile" --bin imstrace
    binary=$target_dir/${profile/#dev/debug}/imstrace
fi
if [[ -z $generator ]]; then
    cargo build --profile "$profile" --example generate
    generator=$target_dir/${profile/#dev/debug}/examples/generate
fi
if [[ -z $release ]]; then
    tree=$target_dir/bench-$RELEASE
    git cat-file -e "$RELEASE" || die "this copy lacks commit $RELEASE: fetch its history, or give --release-binary"
    mkdir -p "$tree"
    git archive "$RELEASE" | tar -x -C "$tree"
    (cd "$tree" && cargo build --release --locked --bin imstrace --target-dir target)
    release=$tree/target/release/imstrace
fi

if [[ -z $dir ]]; then
    dir=$(mktemp -d)
    trap 'rm -r "$dir"' EXIT
fi
mkdir -p "$dir/bin"
cp samples/11.6-pass.pcap "$dir/small.pcap"
cd "$dir"
ln -sf "$binary" bin/imstrace
ln -sf "$generator" bin/generate
ln -sf "$release" bin/release
PATH=$dir/bin:$PATH

# Generates a workload, and makes sure that what will be timed is this many passes and nothing else.
workload() {
    local passes=$1 kind=$2 name=$3 passed
    echo "Generating $name" >&2
    generate "$kind" "$name" "${@:4}"
    passed=$(imstrace check "$name" --format junit | grep -o '<testcase' | wc -l) || passed='not all'
    [[ $passed == "$passes" ]] || die "$name: $passed of $passes attempts passed"
}

declare -A seconds times memory

# Runs a command once, and notes its time and its peak memory in MB. It must come to a verdict.
once() {
    local name=$1 command=$2 status=0 usage
    /usr/bin/time -f '%e %M' -o usage.txt sh -c "$command" >/dev/null 2>stderr.txt || status=$?
    [[ $status == [013] ]] || die "$command: exit status $status: $(<stderr.txt)"
    usage=$(tail -n 1 usage.txt)
    seconds[$name]=${usage% *}
    memory[$name]=$(awk "BEGIN { print ${usage#* } * 1024 / 1e6 }")
}

# Takes a number of rounds, and pairs of a name and a command. Notes each one's times and their median.
# The commands take turns, so that a busy spell of the machine slows them all alike.
race() {
    local rounds=$1 names=() commands=() round at verdicts
    shift
    while (($#)); do
        names+=("$1") commands+=("$2") && shift 2
    done
    for ((round = 0; round < rounds; round++)); do
        hyperfine --shell none --style none --runs 1 --ignore-failure --export-csv "round-$round.csv" \
            --export-json round.json "${commands[@]}" 2>stderr.txt || die "$(<stderr.txt)"
        verdicts=$(tr -d ' \n' <round.json | grep -o '"exit_codes":\[[013]\]' | wc -l) || true
        ((verdicts == ${#names[@]})) || die "one of these came to no verdict: ${commands[*]}"
    done
    for at in "${!names[@]}"; do
        times[${names[at]}]=$(awk -F, -v row=$((at + 2)) 'FNR == row { print $(NF - 4) }' round-*.csv)
        seconds[${names[at]}]=$(sort -g <<<"${times[${names[at]}]}" | sed -n "$(((rounds + 1) / 2))p")
    done
    rm round-*.csv round.json
}

# The same, after a run of each that warms the cache and shows its memory. Prints the figures.
measure() {
    local pairs=("${@:2}") at name
    for ((at = 0; at < ${#pairs[@]}; at += 2)); do
        once "${pairs[at]}" "${pairs[at + 1]}"
    done
    race "$@"
    for ((at = 0; at < ${#pairs[@]}; at += 2)); do
        name=${pairs[at]}
        printf '  %-66s %9.4f s %7.1f MB\n' "${pairs[at + 1]}" "${seconds[$name]}" "${memory[$name]}"
    done
}

missed=0
# Prints a name, the value of an awk expression, and whether it is >= or <= a limit.
target() {
    awk -v name="$1" "BEGIN {
        value = $2; held = value $3 $4
        printf \"%-68s %9.2f  %s %-4s %s\\n\", name, value, \"$3\", $4, held ? \"ok\" : \"MISSED\"
        exit !held
    }" || missed=1
}

# Times a command on two inputs, for which @ stands in it. The second is ten times the first.
tenfold() {
    local command=$1 small=$2 large=$3 label
    race 3 small "${command//@/$small}" large "${command//@/$large}"
    label=${command#imstrace }
    label=$(printf '%-50.50s %6.2f s %6.2f s' "${label//@/F}" "${seconds[small]}" "${seconds[large]}")
    target "$label" "${seconds[large]} / ${seconds[small]}" '<=' 11
}

# The same for each command. Takes the two inputs, and a case that they hold.
tenfold_all() {
    local input command
    for input in "$1" "$2"; do
        imstrace check "$input" --format json >"$input.json"
    done
    for command in 'check @' 'check @ --suite all' "check @ --case $3" 'check @ --format '{json,junit,html,markdown} \
        'check @ --baseline @.json' 'check @ --redact --format json' 'merge @.json' \
        'accept @' 'accept @ -o a.html -o a.json -o a.xml -o a.md -o a.csv -o a.geojson' \
        'flow @' 'messages @' 'export @ -o -'; do
        tenfold "imstrace $command" "$1" "$2"
    done
    rm "$1.json" "$2.json" a.*
}

phones=$((100 * scale)) calls=$((6 * scale))
workload "$phones" dense dense.pcap --phones "$phones"
workload "$phones" dense aes.pcap --phones "$phones" --esp aes
workload "$phones" dense s1ap.pcap --phones "$phones" --s1ap
workload $((5 * scale)) media media.pcap --phones $((5 * scale))
counted=$(imstrace check media.pcap --format json | grep -c '"packets": *3000\b') || true
((counted == 10 * scale)) || die "media.pcap: $counted of $((10 * scale)) RTP streams were counted in full"
# Writing gigabytes back to disk would take a core from what is timed.
sync

printf '\nDense: %d phones\n' "$phones"
measure 5 cat 'cat dense.pcap' release 'release check dense.pcap' dense 'imstrace check dense.pcap' \
    all 'imstrace check dense.pcap --suite all' s1ap 'imstrace check s1ap.pcap' \
    accept 'imstrace accept dense.pcap' aes 'imstrace check aes.pcap' \
    one 'imstrace check dense.pcap --jobs 1' two 'imstrace check dense.pcap --jobs 2'
target 'Time over that of the release' "${seconds[dense]} / ${seconds[release]}" '<=' 0.5
if $peers && command -v tshark >/dev/null; then
    # It only lists the messages, and gets the traffic without ESP.
    generate dense clear.pcap --phones "$phones" --esp none
    once tshark 'tshark -r clear.pcap -Y sip -T fields -e frame.number -e sip.Call-ID -e sip.CSeq -e sip.Status-Code'
    rm clear.pcap
    target "Times as fast as tshark (${seconds[tshark]} s, ${memory[tshark]%.*} MB)" \
        "${seconds[tshark]} / ${seconds[dense]}" '>=' 50
else
    echo 'Times as fast as tshark: not measured'
fi
target 'With --suite all, over the default' "${seconds[all]} / ${seconds[dense]}" '<=' 1.5
target 'With S1AP for every phone, over the default' "${seconds[s1ap]} / ${seconds[dense]}" '<=' 1.5
target 'accept, over the default' "${seconds[accept]} / ${seconds[dense]}" '<=' 1.5
target 'With AES-CBC, over the default' "${seconds[aes]} / ${seconds[dense]}" '<=' 1.5
target 'Two threads, times as fast as one' "${seconds[one]} / ${seconds[two]}" '>=' 1.7
target "The serial share by Amdahl's law, %" "100 * (2 * ${seconds[two]} / ${seconds[one]} - 1)" '<=' 15

printf '\nMedia: %d phones, each with 6,000 RTP packets\n' $((5 * scale))
measure 5 cat 'cat media.pcap' media 'imstrace check media.pcap'
mapfile -t ours <<<"${times[media]}"
mapfile -t theirs <<<"${times[cat]}"
for run in "${!ours[@]}"; do
    target "Time over that of cat, run $((run + 1))" "${ours[run]} / ${theirs[run]}" '<=' 3
done

printf '\nPeak memory, MB\n'
for format in json junit html; do
    once "$format" "imstrace check dense.pcap --format $format"
done
once pipe 'cat dense.pcap | imstrace check -'
target 'Dense, text' "${memory[dense]}" '<=' 100
target 'Dense, JSON' "${memory[json]}" '<=' 100
target 'Dense, JUnit' "${memory[junit]}" '<=' 100
target 'Dense, HTML' "${memory[html]}" '<=' 200
target 'Dense, through a pipe' "${memory[pipe]}" '<=' 100
target 'Dense, with S1AP' "${memory[s1ap]}" '<=' 100
target 'Media' "${memory[media]}" '<=' 100

printf '\nOne small capture\n'
measure 41 release 'release check small.pcap' small 'imstrace check small.pcap'
target 'Time over that of the release' "${seconds[small]} / ${seconds[release]}" '<=' 1

printf '\nTen times the phones: %d and %d\n' $((phones / 10)) "$phones"
workload $((phones / 10)) dense tenth.pcap --phones $((phones / 10))
tenfold_all tenth.pcap dense.pcap 11.6

printf '\nTen times the calls of one phone: %d and %d\n' "$calls" $((10 * calls))
workload $((calls / 2)) soak soak.pcap --calls "$calls"
workload $((5 * calls)) soak soak-x10.pcap --calls $((10 * calls))
tenfold_all soak.pcap soak-x10.pcap 19.1.1

printf '\nTen times the files of a folder: %d and %d\n' $((2 * scale)) $((20 * scale))
workload $((2 * scale)) folder "folder-$scale" --phones $((2 * scale))
workload $((20 * scale)) folder "folder-$scale-x10" --phones $((20 * scale))
tenfold 'imstrace check @' "folder-$scale" "folder-$scale-x10"

printf '\nTen times the phones: %d and %d\n' "$phones" $((10 * phones))
workload $((10 * phones)) dense dense-x10.pcap --phones $((10 * phones))
sync
tenfold 'imstrace check @' dense.pcap dense-x10.pcap
exit "$missed"
