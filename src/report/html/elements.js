// Builds elements. Text only ever becomes a text node, so nothing from a capture is markup.

/** @param {string} id */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @type {Data} */
const data = JSON.parse(byId("data").textContent ?? "");
/** The lines of all messages and purposes, by their numbers. */
const allLines = data.attempts.flatMap((attempt) => attempt.lines);

/** Spells out characters that are invisible or reorder text. @param {string} text */
function printable(text) {
  return text.replace(/[\p{Cc}\p{Cf}\u2028\u2029]/gu, (character) => {
    const code = character.codePointAt(0) ?? 0;
    const digits = code.toString(16).padStart(2, "0");
    return character === "\t" ? " " : code < 128 ? `\\x${digits}` : `\\u{${digits}}`;
  });
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} classes
 * @param {Child[]} children
 */
function element(tag, classes = "", ...children) {
  const made = document.createElement(tag);
  if (classes) made.className = classes;
  for (const child of children) {
    if (child) made.append(typeof child === "string" ? printable(child) : child);
  }
  return made;
}

/** @param {string} word A verdict, severity or status. */
function badge(word, text = word.replace("-", " ")) {
  return element("span", `badge ${word.replace(" ", "-")}`, text);
}

/** @param {string} fragment @param {Child[]} children */
function link(fragment, ...children) {
  return Object.assign(element("a", "", ...children), { href: `#${fragment}` });
}

/** @param {string} text @param {() => void} action */
function button(text, action) {
  return Object.assign(element("button", "", text), { type: "button", onclick: action });
}

/** Named values; those without a value are left out. @param {[string, Child][]} pairs */
function facts(pairs) {
  const list = element("dl");
  for (const [name, value] of pairs) {
    if (value) list.append(element("dt", "", name), element("dd", "", value));
  }
  return list;
}

/** @param {string} classes @param {string[]} headings @param {HTMLElement[]} rows */
function table(classes, headings, rows) {
  const head = element("tr", "", ...headings.map((heading) => element("th", "", heading)));
  const body = element("tbody");
  for (const row of rows) body.append(row);
  return element("table", classes, element("thead", "", head), body);
}

/** Such as `3, 7-9`. @param {number[]} numbers */
function ranges(numbers) {
  const ends = numbers.map((number, at) => {
    const follows = numbers[at - 1] === number - 1;
    if (!follows) return `${at ? ", " : ""}${number}`;
    return numbers[at + 1] === number + 1 ? "" : `-${number}`;
  });
  return ends.join("");
}

/** @param {Attempt} attempt @param {number[]} numbers */
function framesText(attempt, numbers) {
  return numbers.length ? `${attempt.unit}${numbers.length > 1 ? "s" : ""} ${ranges(numbers)}` : "";
}

/** @param {Attempt} attempt */
function verdictBadge(attempt) {
  const isExcused = attempt.outcome === "excused";
  return badge(attempt.outcome, isExcused ? `${attempt.verdict}, excused` : attempt.verdict);
}

/** @param {Finding} finding */
function toneOf(finding) {
  return finding.waived || finding.in_baseline ? "excused" : finding.severity;
}

/** A Wireshark display filter, with a button that copies it. @param {string} filter */
function copyable(filter) {
  const code = element("code", "", filter);
  const copy = button("Copy", async () => {
    getSelection()?.selectAllChildren(code);
    try {
      await navigator.clipboard.writeText(filter);
      copy.textContent = "Copied";
    } catch {
      // A page served over plain HTTP has no clipboard; the text is selected.
      copy.textContent = "Press Ctrl+C";
    }
  });
  return element("span", "copyable", code, copy);
}

/** @param {Attempt} attempt @param {number[]} frames */
function wiresharkFilter(attempt, frames) {
  if (attempt.unit !== "frame" || !frames.length) return null;
  const sorted = [...new Set(frames)].sort((a, b) => a - b);
  const set = `in {${ranges(sorted).replaceAll("-", "..")}}`;
  return copyable(`frame.number ${sorted.length > 1 ? set : `== ${sorted[0]}`}`);
}
