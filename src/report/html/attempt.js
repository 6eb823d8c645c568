// One attempt: its findings, and the expected sequence beside the observed one.

const FEW_ALTERNATIVES = 3;

/** @param {number[]} a @param {number[]} b */
function shareFrames(a, b) {
  return a.some((frame) => b.includes(frame));
}

/** Messages in their order, with each step that has none where it was due. @param {Attempt} attempt */
function rungsOf({ steps, messages, findings }) {
  const stepOf = messages.map((message) =>
    steps.findIndex((step) => step.id === message.step && shareFrames(step.frames, message.frames)),
  );
  /** @type {Rung[]} */
  const rungs = [];
  let next = 0;
  const addStepsUpTo = (/** @type {number} */ end) => {
    for (; next < end; next++) {
      if (!stepOf.includes(next)) rungs.push({ step: steps[next], findings: [] });
    }
  };
  messages.forEach((message, at) => {
    addStepsUpTo(stepOf[at]);
    rungs.push({ step: steps[stepOf[at]], message, findings: [] });
  });
  addStepsUpTo(steps.length);
  for (const finding of findings.filter((each) => each.step || !steps.length)) {
    const isAt = (/** @type {Rung} */ rung) =>
      shareFrames((rung.message ?? rung.step)?.frames ?? [], finding.frames);
    const own = rungs.filter((rung) => rung.step?.id === finding.step);
    // The frames of a missing message are those that show it to be missing.
    const missing = own.find((rung) => rung.step?.status === "missing");
    // A step of signalling also judges what carries the SIP of other steps.
    const isOwnMessage = own.some((rung) => rung.message && rung.step?.sender);
    const forbidden = isOwnMessage ? undefined : rungs.find(isAt);
    const isAboutMessage = finding.field || finding.line;
    const rung = own.find(isAt) ?? missing ?? (isAboutMessage ? forbidden : undefined) ?? own[0];
    (rung ?? rungs.find(isAt))?.findings.push(finding);
  }
  return rungs;
}

/** @param {Sender | null} sender @param {string} classes @param {Child[]} label */
function arrow(sender, classes, ...label) {
  const drawn = element("div", `arrow ${sender ?? "nobody"} ${classes}`, ...label);
  if (sender) drawn.title = sender === "ue" ? "UE to network" : "Network to UE";
  return drawn;
}

/** @param {Rung} rung @param {number} at @param {Rung[]} rungs */
function rungRow({ step, message, findings }, at, rungs) {
  // A step of signalling has several messages. Its name and its status go to the first.
  const isSequel = step && rungs.findIndex((rung) => rung.step === step) < at;
  const status = step?.status ?? "";
  const isSeen = message || (step?.frames.length && !(status in WHY_UNSEEN));
  const seen = isSeen ? (message ?? step) : undefined;
  const tone = findings.length ? toneOf(findings[0]) : "";
  const repeats = message?.repeats.length;
  const observed =
    seen &&
    arrow(
      seen.sender,
      seen.transport?.includes("ESP") ? "protected" : "",
      message?.label ?? step?.expected,
      !!repeats && element("span", "faint", ` ×${repeats + 1}`),
    );
  const word = isSequel || !step || (tone && status === "pass") ? tone : status;
  // A missing step is red only if it is the UE's fault.
  const result = word && badge(tone || word, word.replace("-", " "));
  const row = element(
    "tr",
    tone ? `marked ${tone}` : seen ? "" : "unseen",
    element("td", "step", step?.id),
    element("td", "lane", step && !isSequel && arrow(step.sender, "planned", step.expected)),
    element("td", "lane", observed),
    element("td", "number", ranges(seen?.frames ?? [])),
    element("td", "number", seen?.time?.toFixed(3)),
    element("td", "via", seen?.transport),
    element("td", "", result || (!isSequel && element("span", "faint unlisted", "unlisted"))),
  );
  row.tabIndex = -1;
  return row;
}

/** @param {Attempt} attempt */
function attemptHeader(attempt) {
  const isNamed = !attempt.is_unknown && attempt.alternatives.length <= FEW_ALTERNATIVES;
  const cases = [attempt.case, ...(isNamed ? attempt.alternatives : [])].join(" or ");
  const capture = data.captures.indexOf(attempt.capture);
  const ends = [...new Set(attempt.frames)];
  const span = ends.length && `${attempt.unit}${ends.length > 1 ? "s" : ""} ${ends.join("-")}`;
  const source = element(
    "span",
    "",
    capture < 0 ? attempt.capture : link(`capture-${capture}`, attempt.capture),
    ["", span, attempt.date, attempt.edition && `edition ${attempt.edition}`]
      .filter((part, at) => part || !at)
      .join(" · "),
  );
  const frames = [...attempt.messages, ...attempt.steps].flatMap((each) => each.frames);
  const repeats = attempt.messages.flatMap((message) => message.repeats);
  const { story, audio } = attempt;
  const title = story
    ? [badge(story.tone, story.outcome), story.subject]
    : [verdictBadge(attempt), cases, element("span", "", attempt.title)];
  const legs = (story?.legs ?? []).map((leg) => link(`attempt-${leg + 1}`, data.attempts[leg].names || "open"));
  return element(
    "section",
    "card",
    element("h2", "title", ...title),
    facts([
      ...(story?.facts ?? []),
      ["Remedy", attempt.remedy],
      [attempt.is_unknown ? "May be" : "May also be", !isNamed && attempt.alternatives.join(", ")],
      ["Uplink", audio?.[0]],
      ["Downlink", audio?.[1]],
      ...legs.map((leg) => /** @type {[string, Child]} */ (["Other leg", leg])),
      ["Capture", source],
      ["Phone", [attempt.names, attempt.agent].filter(Boolean).join(" · ")],
      ["Wireshark", wiresharkFilter(attempt, [...frames, ...repeats])],
      ...attempt.notes.map((note) => /** @type {[string, Child]} */ (["Note", note])),
    ]),
  );
}

/** @param {Attempt} attempt */
function purposesCard({ purposes, assumptions }) {
  const rows = purposes.map(([number, verdict, line]) => {
    const cells = [String(number), badge(verdict), allLines[line]];
    return element("tr", "", ...cells.map((cell) => element("td", "", cell)));
  });
  return (
    rows.length + assumptions.length > 0 &&
    element(
      "section",
      "card",
      rows.length > 0 && table("", ["Purpose", "Verdict", ""], rows),
      facts(assumptions.map((text) => ["Assumed", text])),
    )
  );
}

/** The page of one attempt. */
class AttemptView {
  /** @param {Attempt} attempt */
  constructor(attempt) {
    this.attempt = attempt;
    this.rungs = rungsOf(attempt);
    this.rows = this.rungs.map(rungRow);
    this.panel = element("section", "card panel");
    this.chosen = -1;
    /** @type {Finding | undefined} */
    this.finding = undefined;
    this.entries = attempt.findings.map((finding) => this.findingEntry(finding));
    this.rows.forEach((row, at) => {
      row.addEventListener("click", () => this.open(at));
    });
  }

  /** @param {Finding} finding */
  rungOf(finding) {
    return this.rungs.findIndex((rung) => rung.findings.includes(finding));
  }

  /** A line that leads to the finding's rung, or the whole finding if it has none. */
  findingEntry(/** @type {Finding} */ finding) {
    const at = this.rungOf(finding);
    if (at < 0) return findingCard(this.attempt, finding);
    const entry = button("", () => this.open(at, finding));
    entry.append(
      badge(toneOf(finding), finding.severity),
      element("code", "", finding.check),
      element("span", "faint", finding.step && `step ${finding.step}`),
    );
    return entry;
  }

  /** @param {HTMLElement} place */
  showIn(place) {
    const { attempt, rungs } = this;
    const header = attemptHeader(attempt);
    if (this.entries.length) header.append(element("div", "entries", ...this.entries));
    const unit = attempt.unit.replace(/^./, (initial) => initial.toUpperCase());
    const headings = ["Step", "", "", unit, "Time", "Via", "Result"];
    const ladder = table(attempt.steps.length ? "ladder" : "ladder stepless", headings, this.rows);
    ["Expected", "Observed"].forEach((name, at) => {
      const ends = ["UE", name, "Network"].map((text) => element("span", "", text));
      ladder.rows[0].cells[at + 1].append(element("div", "ends", ...ends));
    });
    const ladderCard = rungs.length > 0 && element("section", "card scroll", ladder);
    const left = element("div", "", ladderCard, purposesCard(attempt));
    const forPrint = rungs
      .filter((rung) => rung.findings.length)
      .map((rung) => element("section", "card print-only", ...rungDetails(attempt, rung)));
    place.append(header, element("div", "split", left, rungs.length > 0 && this.panel), ...forPrint);
    const gravest = attempt.findings.map((finding) => this.rungOf(finding)).find((at) => at >= 0);
    const invite = rungs.findIndex((rung) => rung.message?.label === "INVITE");
    const frame = attempt.story?.tone === "skipped" ? null : attempt.story?.cause_frame;
    const cause = rungs.findIndex((rung) => frame && rung.message?.frames.includes(frame));
    this.choose(cause >= 0 ? cause : (gravest ?? Math.max(invite, 0)));
  }

  /**
   * @param {number} at
   * @param {boolean} focus Whether to bring its row into view.
   * @param {Finding} finding One of that rung's.
   */
  choose(at, focus = false, finding = this.rungs[at]?.findings[0]) {
    const [row, old] = [this.rows[at], this.rows[this.chosen]];
    if (!row) return;
    old?.removeAttribute("aria-current");
    old?.setAttribute("tabindex", "-1");
    row.setAttribute("aria-current", "true");
    row.tabIndex = 0;
    this.chosen = at;
    this.finding = finding;
    this.entries.forEach((entry, index) => {
      entry.classList.toggle("chosen", this.attempt.findings[index] === finding);
    });
    this.panel.replaceChildren(...rungDetails(this.attempt, this.rungs[at], finding));
    this.panel.scrollTop = 0;
    if (focus) row.focus();
    const text = this.panel.querySelector("pre");
    const line = text?.querySelector(".chosen");
    if (text && line instanceof HTMLElement) text.scrollTop = line.offsetTop - text.clientHeight / 3;
  }

  /** After a click. @param {number} at @param {Finding} [finding] */
  open(at, finding) {
    this.choose(at, true, finding);
    // On a narrow screen the panel is under the ladder.
    if (getComputedStyle(this.panel).position === "static") this.panel.scrollIntoView();
  }

  chooseNextFinding() {
    const all = this.rungs.flatMap((rung) => rung.findings);
    const later = this.finding
      ? all[all.indexOf(this.finding) + 1]
      : all.find((finding) => this.rungOf(finding) > this.chosen);
    const next = later ?? all[0];
    if (next) this.choose(this.rungOf(next), true, next);
  }
}
