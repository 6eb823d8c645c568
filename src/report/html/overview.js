// The list of attempts, and its filters.

const PAGE_ROWS = 100;
const GRAVITY = ["fail", "inconclusive", "excused", "pass"];
const FACETS = /** @type {const} */ (["outcome", "case", "capture", "phone"]);

/** A report of `accept` has its own tables, and none of these. */
const filters = /** @type {HTMLFormElement} */ (byId("filters"));

/** The positions of all attempts in the data, gravest first. */
const ranked = [...data.attempts.keys()].sort(
  (a, b) => GRAVITY.indexOf(data.attempts[a].outcome) - GRAVITY.indexOf(data.attempts[b].outcome),
);

/** Those that pass the filters. */
let listed = ranked;

/** What a search looks through, made on first use. @type {string[]} */
const searchable = [];

/** @param {string} name */
function control(name) {
  return /** @type {HTMLInputElement | HTMLSelectElement} */ (filters.elements.namedItem(name));
}

/** @param {Attempt} attempt */
function wordsOf(attempt) {
  const { verdict, title, capture, names, agent, alternatives } = attempt;
  const found = attempt.findings.flatMap((it) => [it.check, it.field, it.actual, it.reference]);
  const calls = new Set(attempt.messages.map((message) => message.call_id));
  const own = [attempt.case, verdict, title, capture, names, agent];
  return [...own, ...alternatives, ...found, ...calls].join(" ").toLowerCase();
}

/** @param {number} index */
function attemptRow(index) {
  const attempt = data.attempts[index];
  const [first, ...others] = attempt.findings;
  const more = others.length > 0 && element("span", "faint", ` and ${others.length} more`);
  const cells = [
    element("td", "", verdictBadge(attempt)),
    element("td", "whole", link(`attempt-${index + 1}`, attempt.case)),
    element("td", "long", attempt.capture),
    element("td", "whole", attempt.date?.replace(" UTC", "")),
    element("td", "whole", [...new Set(attempt.frames)].join("-")),
    element("td", "long", attempt.phone),
    element("td", "long", first && element("code", "", first.check), more),
  ];
  const row = element("tr", "", ...cells);
  row.addEventListener("click", () => {
    if (getSelection()?.isCollapsed) location.hash = `attempt-${index + 1}`;
  });
  return row;
}

function showList(limit = PAGE_ROWS) {
  if (!filters) return;
  const words = control("text").value.toLowerCase().split(/\s+/).filter(Boolean);
  const wanted = FACETS.map((facet) => control(facet).value);
  listed = ranked.filter((index) => {
    const attempt = data.attempts[index];
    if (FACETS.some((facet, at) => wanted[at] && wanted[at] !== attempt[facet])) return false;
    if (words.length) searchable[index] ??= wordsOf(attempt);
    return words.every((word) => searchable[index].includes(word));
  });
  const headings = ["Verdict", "Case", "Capture", "Time (UTC)", "Frames", "Phone", "First finding"];
  const rest = listed.length - limit;
  const more = button("Show more", () => showList(limit * 10));
  byId("list").replaceChildren(
    listed.length
      ? table("attempts", headings, listed.slice(0, limit).map(attemptRow))
      : element("p", "faint", "No attempt matches these filters."),
    rest > 0 ? element("p", "faint", `${rest} more not shown. `, more) : "",
  );
  byId("matches").textContent = `${listed.length} of ${ranked.length}`;
}

function setUpOverview() {
  byId("plain").remove();
  if (!filters) {
    listed = [...data.attempts.keys()].filter((index) => data.attempts[index].story);
    return;
  }
  byId("attempts").hidden = !ranked.length;
  for (const facet of FACETS) {
    /** @type {Map<string, number>} */
    const counts = new Map();
    for (const index of ranked) {
      const value = data.attempts[index][facet];
      if (value) counts.set(value, (counts.get(value) ?? 0) + 1);
    }
    const values = [...counts.keys()];
    if (facet !== "outcome") values.sort(new Intl.Collator("en", { numeric: true }).compare);
    for (const value of values) {
      control(facet).append(new Option(`${printable(value)} (${counts.get(value)})`, value));
    }
  }
  filters.addEventListener("input", () => showList());
  filters.addEventListener("reset", () => setTimeout(showList));
  filters.addEventListener("submit", (event) => {
    event.preventDefault();
    if (listed.length) location.hash = `attempt-${listed[0] + 1}`;
  });
  for (const shortcut of document.querySelectorAll("a[data-filter]")) {
    shortcut.addEventListener("click", () => {
      const [name, value] = [shortcut.getAttribute("data-filter") ?? "", shortcut.textContent ?? ""];
      for (const other of ["text", ...FACETS]) control(other).value = other === name ? value : "";
      // A case of the campaign may have no attempt, and so no option.
      if (control(name).value !== value) control("text").value = value;
      showList();
    });
  }
  showList();
}
