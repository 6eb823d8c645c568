// The panel beside the ladder: findings, decoded bodies and the message itself.

/** @param {Attempt} attempt @param {Finding} finding */
function findingCard(attempt, finding) {
  const step = finding.step && `step ${finding.step}`;
  const place = [step, framesText(attempt, finding.frames), finding.field];
  const heading = element(
    "h3",
    "",
    badge(toneOf(finding), finding.severity),
    element("code", "", finding.check),
    element("span", "faint", place.filter(Boolean).join(", ")),
  );
  const details = facts([
    ["Expected", finding.expected],
    ["Actual", finding.actual],
    ["Clause", finding.reference],
    ["Remedy", finding.remedy !== attempt.remedy && finding.remedy],
    ["Waived", finding.waived],
    ["Known", finding.in_baseline && "It is in the baseline."],
  ]);
  return element("div", `finding ${toneOf(finding)}`, heading, details);
}

/** Which lines a finding is about. @param {string[]} lines @param {Finding} finding */
function offendingLines(lines, finding) {
  const found = new Set();
  const squeeze = (/** @type {string} */ text) => text.replace(/\s+/g, "");
  const quoted = (finding.line ?? "").replace(/…$/, "").split("\n").map(squeeze).filter(Boolean);
  // Without white space, a folded header or a tag of several lines is found too.
  const squeezed = lines.map(squeeze);
  const whole = squeezed.join("");
  for (const quote of quoted) {
    const exact = squeezed.indexOf(quote);
    const start = exact < 0 ? whole.indexOf(quote) : squeezed.slice(0, exact).join("").length;
    let offset = 0;
    squeezed.forEach((line, at) => {
      const overlaps = offset < start + quote.length && offset + line.length > start;
      if (start >= 0 && overlaps) found.add(at);
      offset += line.length;
    });
  }
  // A finding about a whole body part may begin with one of its lines; else its label stands in.
  const part = /^body\.(\w+)/.exec(finding.field ?? "")?.[1];
  if (!found.size && part) {
    const label = new RegExp(`^content-type.*${part}`, "i");
    const named = lines.findIndex((line) => line.includes("=") && finding.actual.startsWith(line));
    const at = named < 0 ? lines.findIndex((line) => label.test(line)) : named;
    if (at >= 0) found.add(at);
  }
  return found;
}

/**
 * @param {Message} message
 * @param {Finding[]} findings Gravest first.
 * @param {Finding} [chosen] Its lines get the class `chosen`.
 */
function messageText(message, findings, chosen) {
  const lines = message.lines.map((number) => allLines[number]);
  const blank = lines.indexOf("");
  const headEnd = blank < 0 ? lines.length : blank;
  const shown = lines.map((line, at) => {
    const name = at > 0 && at < headEnd ? (/^[\w.-]+\s*:/.exec(line)?.[0] ?? "") : "";
    const nameSpan = name && element("span", "name", name);
    return element("div", at ? "" : "start", nameSpan, line.slice(name.length) || " ");
  });
  const absent = [];
  for (const finding of findings.toReversed()) {
    const offending = offendingLines(lines, finding);
    const marked = [...offending].map((at) => shown[at]);
    if (!offending.size && finding.field && /^(no |absent)/.test(finding.actual)) {
      marked.push(element("div", "absent", `no ${finding.field}`));
      absent.unshift(...marked);
    }
    for (const line of marked) {
      line.classList.remove("warning", "inconclusive", "excused");
      line.classList.add("offending", toneOf(finding), ...(finding === chosen ? ["chosen"] : []));
    }
  }
  shown.splice(headEnd, 0, ...absent);
  const text = element("pre", "message");
  for (const line of shown) text.append(line);
  text.tabIndex = 0;
  return text;
}

/** @type {Record<string, string>} */
const WHY_UNSEEN = {
  missing: "The case requires this message, and the capture does not have it.",
  skipped: "This step is optional, or on a branch that was not taken.",
  "not-observed": "This step cannot show in this kind of input. It does not stand against a pass.",
  "not-reached": "The attempt left the expected sequence before this step.",
};

/** @param {Attempt} attempt @param {Rung} rung @param {Finding} [chosen] */
function rungDetails(attempt, { step, message, findings }, chosen) {
  const seen = message ?? step;
  const path = message?.source && `${message.source} → ${message.destination}`;
  const about = [framesText(attempt, seen?.frames ?? []), path, seen?.transport];
  const heading = element(
    "h2",
    "",
    [step && `Step ${step.id}`, message?.label ?? step?.expected].filter(Boolean).join(": "),
    element("span", "faint", about.filter(Boolean).join(" · ")),
  );
  const unseen = "This report was made without messages; `check --with-messages` keeps them.";
  const why = WHY_UNSEEN[step?.status ?? ""] ?? (attempt.messages.length ? "" : unseen);
  const decoded = (message?.decoded ?? []).map((part) =>
    element("div", "", element("h3", "", part.title), facts(part.fields)),
  );
  const frames = [...(seen?.frames ?? []), ...(message?.repeats ?? [])];
  const text = message ? messageText(message, findings, chosen) : element("p", "faint", why);
  const bodies = element("div", "decoded", ...decoded);
  // The chosen finding stands right above its line, and the others below the message.
  const cards = (/** @type {boolean} */ areAbove) =>
    findings
      .filter((finding) => (!chosen || finding === chosen) === areAbove)
      .map((finding) => findingCard(attempt, finding));
  return [
    heading,
    ...(findings.length ? [...cards(true), text, ...cards(false), bodies] : [bodies, text]),
    facts([
      ["Repeated in", framesText(attempt, message?.repeats ?? [])],
      ["Checks passed", step?.passed ? String(step.passed) : ""],
      ["Not judged", step?.not_checked?.join(", ")],
      ["Wireshark", wiresharkFilter(attempt, frames)],
    ]),
  ];
}
