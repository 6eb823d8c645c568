// The address bar and the keyboard choose what is shown.

/** The attempt on the screen. @type {{index: number, view: AttemptView} | null} */
let current = null;

/** The attempt that many places on in the filtered list. @param {number} distance */
function neighbour(distance) {
  return listed[(current ? listed.indexOf(current.index) : -1) + distance];
}

/** @param {number | undefined} index */
function openAttempt(index) {
  if (index !== undefined) location.hash = `attempt-${index + 1}`;
}

/** @param {number} index */
function navigationBar(index) {
  const place = listed.indexOf(index);
  const step = (/** @type {number} */ distance, /** @type {string} */ text) =>
    neighbour(distance) !== undefined && link(`attempt-${neighbour(distance) + 1}`, text);
  const keys = [
    ["j k", "step"],
    ["f", "finding"],
    ["n p", "attempt"],
    ["o", "overview"],
  ].flatMap(([key, meaning]) => [element("kbd", "", key), meaning]);
  return element(
    "nav",
    "",
    link("overview", "← Overview and captures"),
    place >= 0 && listed.length > 1 && element("span", "", `${place + 1} of ${listed.length}`),
    step(-1, "Previous"),
    step(1, "Next"),
    element("span", "keys faint", ...keys),
  );
}

function route() {
  const isLone = filters && data.attempts.length === 1 && data.captures.length <= 1;
  const lone = isLone && !document.getElementById("gaps") ? "attempt-1" : "";
  const fragment = location.hash.slice(1) || lone;
  const index = Number(/^attempt-(\d+)$/.exec(fragment)?.[1]) - 1;
  const attempt = data.attempts[index];
  const [page, left] = [byId("attempt"), current?.index];
  current = attempt ? { index, view: new AttemptView(attempt) } : null;
  byId("overview").hidden = !!current;
  page.hidden = !current;
  page.replaceChildren(current ? navigationBar(index) : "");
  if (current) {
    current.view.showIn(page);
    scrollTo(0, 0);
    return;
  }
  const target = document.getElementById(fragment);
  const origin = left === undefined ? null : document.querySelector(`td [href="#attempt-${left + 1}"]`);
  if (target instanceof HTMLDetailsElement) target.open = true;
  if (target && fragment !== "overview") target.scrollIntoView();
  else if (origin instanceof HTMLElement) origin.focus();
}

/** Moves along the ladder, or along the list of attempts. @param {number} distance */
function move(distance) {
  if (current) return current.view.choose(current.view.chosen + distance, true);
  const links = [...document.querySelectorAll("#list a, .sheet tr:not([hidden]) a")];
  const at = links.indexOf(/** @type {HTMLAnchorElement} */ (document.activeElement));
  /** @type {HTMLElement | undefined} */ (links[at + distance])?.focus();
}

function showOverview() {
  history.pushState(null, "", "#overview");
  route();
}

/** @type {Record<string, () => void>} */
const KEYS = {
  j: () => move(1),
  k: () => move(-1),
  f: () => current?.view.chooseNextFinding(),
  n: () => openAttempt(neighbour(1)),
  p: () => openAttempt(neighbour(-1)),
  o: showOverview,
  "/": () => {
    if (current) showOverview();
    byId("overview").querySelector("input")?.focus();
  },
};

addEventListener("keydown", (event) => {
  const target = event.target instanceof HTMLElement ? event.target : document.body;
  if (event.ctrlKey || event.metaKey || event.altKey || target.matches("input, select")) return;
  // The arrow keys keep scrolling the page unless a row has the focus.
  const arrow = target.closest("tbody") && { ArrowDown: "j", ArrowUp: "k" }[event.key];
  const action = KEYS[arrow || event.key];
  if (action) {
    event.preventDefault();
    action();
  }
});
addEventListener("hashchange", route);
addEventListener("beforeprint", () => current ?? showList(Infinity));
addEventListener("afterprint", () => current ?? showList());
setUpOverview();
route();
