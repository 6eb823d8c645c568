// Scenarios that browser.rs plays on a report, as a user would.

/** @param {string} selector */
function visible(selector) {
  const found = /** @type {HTMLElement[]} */ ([...document.querySelectorAll(selector)]);
  return found.filter((each) => each.checkVisibility());
}

/** @param {string} selector @param {string[]} parts */
function shows(selector, ...parts) {
  const text = visible(selector).map((each) => each.textContent).join("\n");
  const absent = parts.find((part) => !text.includes(part));
  if (absent) throw new Error(`${selector} lacks ${absent}: ${text.slice(0, 300)}`);
}

/** @param {string} selector @param {number} wanted */
function counts(selector, wanted) {
  const found = visible(selector).length;
  if (found !== wanted) throw new Error(`${found} of ${selector}, not ${wanted}`);
}

function settle() {
  return new Promise((resolve) => setTimeout(resolve, 20));
}

/** @param {string} key */
function press(key) {
  document.activeElement?.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  return settle();
}

/** @param {string} selector @param {string} text */
function click(selector, text = "") {
  shows(selector, text);
  visible(selector).find((each) => each.textContent?.includes(text))?.click();
  return settle();
}

/** @param {string} name @param {string} value */
function enter(name, value) {
  const input = /** @type {HTMLInputElement} */ (visible(`[name=${name}]`)[0]);
  input.value = value;
  input.dispatchEvent(new Event("input", { bubbles: true }));
}

async function driveTest() {
  const calls = ".sheet:has([data-label=Duration])";
  counts("#plain", 0);
  counts(`${calls} tbody tr`, 32);
  await click(`${calls} th button`, "Set-up");
  await click(`${calls} th button`, "Set-up");
  const times = visible(`${calls} [data-label=Set-up]`).map((it) => Number.parseFloat(it.textContent ?? ""));
  if (!(times[0] > times[1] && times[1] > times[28])) throw new Error(`not sorted: ${times}`);
  const filter = /** @type {HTMLInputElement} */ (visible(`${calls} input`)[0]);
  filter.value = "BUSY";
  filter.dispatchEvent(new Event("input"));
  counts(`${calls} tbody tr`, 2);
  await click(`${calls} tbody tr`);
  shows("#attempt", "1 of 2", "486 Busy Here", "PLMN 001-01");
  await press("o");
  await click(".sheet tbody tr", "Bearer lost");
  shows(".title", "dropped");
  shows("tr[aria-current]", "BYE");
  shows(".panel", "SIP;cause=503");
}

async function postMortem() {
  counts("#list tbody tr", 3);
  shows("#list tbody tr:first-child", "fail.pcap");
  shows("#captures table", "0x", "10.0.0.");
  enter("outcome", "pass");
  counts("#list tbody tr", 1);
  await click("a[data-filter=case]", "11.6");
  shows("#list", "ecall.pcap");
  await click("#filters button", "Clear");
  counts("#list tbody tr", 3);
  enter("text", "RECV-info");
  counts("#list tbody tr", 1);

  await click("#list tbody tr", "ecall.pcap");
  shows("tr[aria-current]", "INVITE", "fail");
  shows(".panel .finding", "Recv-Info", "Expected", "Actual", "TS 34.229-1");
  shows(".panel .offending.absent", "no Recv-Info");
  shows(".panel .decoded", "SDP", "EVS/16000", "Location", "MSD", "VIN", "position", "occupants");
  shows(".panel .copyable", "frame.number == 13");
  shows(".ladder", "not observed", "×2");
  await press("j");
  shows(".panel h2", "200 OK (INVITE)");
  shows(".panel .copyable", "frame.number in {14..15}");
  await press("f");
  shows("tr[aria-current]", "ACK", "missing");
  counts("tr[aria-current] .arrow", 1);
  shows(".panel .finding", "sequence.missing");
  await click(".ladder tbody tr", "401");
  shows(".panel pre", "WWW-Authenticate");

  await press("/");
  counts("input:focus", 1);
  enter("text", "");
  visible("input")[0].blur();
  await press("n");
  shows(".panel .offending", "Via:");
  await press("n");
  shows("nav", "2 of 3");
  const before = getComputedStyle(document.body).color;
  await click("#theme", "dark");
  if (getComputedStyle(document.body).color === before) throw new Error("the theme is unchanged");
}

/** @param {string} selector */
function inView(selector) {
  const all = visible(selector);
  if (!all.length) throw new Error(`no ${selector}`);
  for (const each of all) {
    const isCut = each.scrollWidth > each.clientWidth + 1;
    if (isCut || each.getBoundingClientRect().right > 420) throw new Error(`cut off: ${each.textContent}`);
  }
}

async function narrowScreen() {
  document.body.style.width = "420px";
  shows(".cases .line", "Automatic eCall");
  shows("#list tbody tr", "2026-03-02 09:00:02");
  for (const part of [".tally .line", ".tally .badge", "#list td"]) inView(part);
  await click("#list tbody tr", "ecall.pcap");
  for (const part of [".title > span", ".ladder .badge", ".ladder .lane"]) inView(part);
}

async function narrowLadder() {
  document.body.style.width = "420px";
  for (const part of ["#captures .scroll", "#captures td"]) inView(part);
}

async function hostileText() {
  shows(".panel .offending", "<script>document.title='owned'</script>", "\\x1b[2J\\x07\\u{9b}\\u{202e}");
  const rows = visible(".ladder tbody tr");
  for (const view of [...rows, ...visible("nav a")]) {
    view.click();
    await settle();
    if (document.querySelector("main :is(img, i), #attempt :is(b, script)")) throw new Error("markup");
    if (/[^\P{C}\n\t]/u.test(visible("main :not(:has(*))").map((each) => each.textContent).join())) throw new Error("a control character");
  }
  shows("#overview", "<img src=x");
  if (!document.title.startsWith("imstrace")) throw new Error("a script ran");
}

async function thousandAttempts() {
  shows("#matches", "1000 of 1000");
  counts("#list tbody tr", 100);
  await click("#list button", "Show more");
  counts("#list tbody tr", 1000);
  enter("text", "00101000-000777-0");
  await click("#list tbody tr", "000777");
  shows(".panel pre", "INVITE");
  await click("#attempt dd a", "pass.pcap");
  const { top } = visible("#capture-0")[0].getBoundingClientRect();
  if (Math.abs(top) > innerHeight) throw new Error("the capture is out of view");
}

/** @param {() => Promise<void>} scenario */
function play(scenario) {
  const end = (/** @type {unknown} */ outcome) => {
    document.body.dataset.outcome ??= String(outcome);
  };
  addEventListener("error", (event) => end(event.message));
  scenario().then(() => end("done"), end);
}
