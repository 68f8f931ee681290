// What surrounds every view: navigation, the choice of day, run and owner, and the connection.

import { send } from "./api.js";
import { h } from "./dom.js";
import { live, serverNow } from "./live.js";
import { link, parameter, warning } from "./parts.js";
import { near, redraw, to } from "./place.js";
import { clock, sentence, span } from "./words.js";

const LAG_SECONDS = 10;
const OPEN_SECONDS = 2;
const OF_A_DAY = { run: null, before: null, after: null, month: null, toggle: null, node: null };

export function header(views, current) {
  const tabs = Object.entries(views).map(([name, { title }]) =>
    h("a", { href: to(name), "aria-current": name === current && "page" }, title));
  const signOut = () => send("session", {}, { method: "DELETE" }).finally(() => location.reload());
  const token = live.status?.token;
  return h("header.top", {},
    h("button.skip", { onclick: () => document.querySelector("main").focus() }, "Skip to the view"),
    h("h1", {}, "shadowsettle"),
    h("nav", { "aria-label": "Views" }, tabs),
    connection(),
    token && h("button", { onclick: signOut }, `Sign out ${token}`));
}

export function connection() {
  const { status } = live;
  const [look, text] =
    live.isLost ? ["bad", "✕ Disconnected"]
    : !status ? ["", "○ Connecting"]
    : status.stopped_by ? ["bad", "✕ Stopped"]
    : status.outage ? ["bad", "✕ Not saving"]
    : !status.broker_connected ? ["bad", status.source === "book" ? "✕ No log" : "✕ No broker"]
    : status.loaded_percent !== null ? ["", status.source === "book" ? "○ Reading the log" : "○ Reading the topics"]
    : status.open_transaction && status.lag_seconds >= OPEN_SECONDS ? ["slow", "▲ Held by an open transaction"]
    : status.lag_seconds >= LAG_SECONDS ? ["slow", `▲ Workers ${span(status.lag_seconds)} behind`]
    : status.source === "files" ? ["", "■ From files"]
    : ["good", "● Live"];
  return h("span.connection", { class: look, id: "connection" }, text);
}

export function banner() {
  const { status } = live;
  const since = live.heardAt && `The amounts shown are from ${clock(status.now)}, and may be stale. `;
  const text =
    live.isLost ? ["The dashboard's server does not answer. ", since, "Trying again."]
    : status?.stopped_by ? [`${sentence(status.stopped_by)}. Start the dashboard again.`]
    : status?.outage ? [`${sentence(status.outage)}. New files wait, so the amounts shown may be stale. Trying again.`]
    : status && !status.broker_connected ? [`${status.source === "book" ? "The log" : "Kafka"} cannot be read, so the amounts shown may be stale. Trying again.`]
    : null;
  return h("div.banner", { id: "banner" }, text && warning(text));
}

export function age(moment) {
  const text = `${span((serverNow() - Date.parse(moment)) / 1000)} ago`;
  return h("time", { datetime: moment, title: clock(moment) }, text);
}

const withChosen = (names, chosen) => (!chosen || names.includes(chosen) ? names : [chosen, ...names]);

export function choices({ day, run, ao }, outline, view) {
  const { days, runs, owners } = outline;
  const step = (text, label, target) =>
    h("a.button", { href: target && near({ ...OF_A_DAY, day: target }), "aria-label": label }, text);
  const pairs = (names) => names.map((name) => [name, name]);
  const latest = ["", runs.length ? `Latest (${runs.at(-1)})` : "Latest"];
  return h("div.choices", {},
    parameter("Operating day", "day", pairs(withChosen(days, day).toSorted().reverse()), day, OF_A_DAY),
    step("‹", "The day before", days.findLast((each) => each < day)),
    step("›", "The day after", days.find((each) => each > day)),
    parameter("Asset owner", "ao", [["", "All"], ...pairs(withChosen(owners, ao))], ao, { node: null, toggle: null }),
    view.hasRun && parameter("Run", "run", [latest, ...pairs(withChosen(runs, run))], run, { toggle: null }),
    outline.broken_runs.length > 0 &&
      warning(`Run ${outline.broken_runs.join(", ")} is not whole, and is not shown. `, link(to("attention"), "Details")));
}

// It is always there, so that the view below keeps its place and its focus.
export function refusals({ day }, { refused }) {
  const text = `No net of ${day} is complete, since it may lack what was refused: `;
  return h("div.refusals", {}, refused.length > 0 &&
    h("p.warning", { role: "status" }, text, h("bdi", {}, refused.join("; ")), ". ", link(to("attention"), "Details")));
}

let refusal = "";

export function signIn() {
  async function onsubmit(event) {
    event.preventDefault();
    const secret = event.target.querySelector("input").value.trim();
    try {
      const headers = { Authorization: `Bearer ${secret.replace(/[^!-~]/g, "?")}` };
      await send("session", {}, { method: "POST", headers });
      location.reload();
    } catch (error) {
      refusal = error.status === 401 ? "That token is not known." : sentence(error.message);
      redraw();
    }
  }
  // The field has no name, so that no browser could put the token in a URL.
  const field = h("input", { type: "password", required: true, autofocus: true, autocomplete: "current-password" });
  return h("main", { "data-key": "sign-in" },
    h("form.state", { onsubmit },
      h("h2", {}, "Sign in to shadowsettle"),
      h("p", {}, "Your token decides which asset owners you see."),
      h("label", {}, h("span", {}, "Access token"), field, h("button.primary", {}, "Sign in")),
      refusal && warning(refusal)));
}
