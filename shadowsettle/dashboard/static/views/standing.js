// Where do we stand today?

import { csv } from "../api.js";
import { axis, CHARGE, chart, CREDIT, hatched, INK, series } from "../charts.js";
import { h } from "../dom.js";
import { age } from "../frame.js";
import { live } from "../live.js";
import { amount, answered, download, grade, link, number, panel, runBadge, state, table } from "../parts.js";
import { near, to } from "../place.js";
import { bySize, count, exact, isZero, rough, signed } from "../words.js";

const HOURS = Array.from({ length: 24 }, (_, n) => n + 1);
const MOVES = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0], Home: [0, -99], End: [0, 99], PageUp: [-10, 0], PageDown: [10, 0] };
const byName = new Intl.Collator("en", { numeric: true }).compare;
let cursor = null;

function show(place, ask) {
  const { day, run, ao } = place;
  const view = (summary) => {
    if (!Object.keys(summary.owners).length || (ao && !Object.hasOwn(summary.owners, ao))) {
      return state(`No amounts on ${day}${ao ? ` for ${ao}` : ""}`, "Choose another day or asset owner.");
    }
    return [headline(summary), firmAndEstimated(summary.total), h("div.pair", {}, owners(summary, ao), byHour(summary)), grid(summary, place)];
  };
  return h("div.view.standing", { "data-key": "standing" }, answered(ask("summary", { day, run, ao }), view));
}

function headline({ total, run, updated, refused }) {
  const figure = (label, value, more) => h("div.figure", { class: more }, h("span", {}, label), h("strong", {}, value));
  const direction = total.amount.startsWith("-") ? "Net credit, $" : "Net charge, $";
  const verb = live.status.source === "files" ? "Files read" : run === "provisional" ? "Last change" : "Published";
  const doubts = [
    total.estimated > 0 && h("span.estimated", {}, `≈ ${total.estimated.toLocaleString("en-US")} estimated`),
    total.incomplete > 0 && h("a.incomplete", { href: to("attention") }, `! ${total.incomplete.toLocaleString("en-US")} incomplete`),
    refused.length > 0 && h("a.incomplete", { href: to("attention") }, "! Refused input"),
  ].filter(Boolean);
  return h("div.headline", {},
    figure(direction, amount(total), "net"),
    figure("Charges", amount({ amount: total.charges })),
    figure("Credits", amount({ amount: total.credits })),
    figure(`Of ${count(total.count, "amount")}`, doubts.length ? doubts : "All complete", "doubts"),
    h("div.freshness", {}, runBadge(run), updated && h("span", {}, `${verb} `, age(updated))));
}

function firmAndEstimated({ firm_amount, estimated_amount, past_errors: errors }) {
  if (isZero(estimated_amount) && !errors) return null;
  const range = !errors ? ""
    : errors.low === null ? ` There is too little history for a range of errors (${count(errors.days, "day")}).`
    : ` On ${count(errors.days, "earlier day")} the real net was ${signed(errors.low)} to ${signed(errors.high)} from the estimate.`;
  return h("p.firm-and-estimated.faint", {}, `The net is ${exact(firm_amount)} firm and ${exact(estimated_amount)} estimated.${range}`);
}

function owners(summary, chosen) {
  const rows = Object.entries(summary.owners)
    .sort(([a], [b]) => byName(a, b))
    .map(([name, sum]) =>
      h("tr", { class: name === chosen && "chosen" },
        h("th.name", { scope: "row", title: name }, link(near({ ao: name === chosen ? null : name }), name)),
        number(exact(sum.charges)), number(exact(sum.credits)), number(amount(sum))));
  const all = chosen && link(near({ ao: null }), "Show all");
  return panel("owners", count(rows.length, "asset owner"), all, table(["Owner", "#Charges", "#Credits", "#Net"], rows));
}

function byHour({ hours }) {
  const of = (name) => HOURS.map((hour) => hours[hour]?.[name] ?? null);
  const isOpen = (hour) => hours[hour]?.quality === "incomplete";
  const bars = (colour) => {
    const hatching = hatched(colour);
    return { backgroundColor: HOURS.map((hour) => (isOpen(hour) ? hatching : colour)), borderColor: colour, borderWidth: 1, stack: "both", order: 1 };
  };
  const sets = [
    series("Net", of("amount"), exact, { type: "line", borderColor: INK, backgroundColor: INK, borderWidth: 1.5, pointRadius: 2 }),
    series("Charges", of("charges"), exact, bars(CHARGE)),
    series("Credits", of("credits"), exact, bars(CREDIT)),
  ];
  const key = [["charge", "Charges"], ["credit", "Credits"], ["line", "Net"], ["open", "Incomplete hour"]];
  const title = (hour) => `Hour ending ${hour}, ${hours[hour]?.quality ?? "no amounts"}`;
  return panel("by-hour", "By hour ending, EST", key.map(([look, text]) => h("span.key", { class: look }, text)),
    chart("Charges, credits and net by hour. The grid below has the figures.", HOURS, sets, { y: axis() }, title));
}

function grid(summary, { day, ao, cents, sort }) {
  const write = cents ? exact : rough;
  const slots = summary.hours[0] ? [...HOURS, 0] : HOURS;
  const lines = sort ? summary.grid.toSorted((a, b) => bySize(a.total.amount, b.total.amount)) : summary.grid;
  const only = Object.keys(summary.owners).length === 1 ? Object.keys(summary.owners)[0] : ao;
  const places = lines.flatMap(({ charge }) => ["day", ...slots].map((slot) => `${charge} ${slot}`));
  const stop = places.includes(cursor) ? cursor : places[0];

  function box(line, slot, value) {
    const at = `${line.charge} ${slot}`;
    const when = slot === "day" ? "the day" : slot ? `HE ${slot}` : "in no hour";
    const title = `${line.charge}, ${when}: ${value ? `${exact(value.amount)}, ${value.quality}` : "nothing"}`;
    const href = to("why", { day, ao: only, charge: line.charge, hour: slot !== "day" && (slot || null) });
    return h("td", { class: [slot === "day" && "total", value?.quality].filter(Boolean).join(" ") },
      h("a", { href, title, "aria-label": title, "data-at": at, tabindex: at === stop ? 0 : -1 },
        value && amount(value, slot === "day" ? exact : write)));
  }

  const rows = lines.map((line) =>
    h("tr", {}, h("th", { scope: "row", title: line.title }, line.charge),
      box(line, "day", line.total), slots.map((slot) => box(line, slot, line.hours[slot]))));
  const sums = slots.map((slot) => summary.hours[slot]).map((sum) =>
    h("td", { class: sum?.quality, title: sum && `${exact(sum.amount)}, ${sum.quality}` }, sum && amount(sum, write)));
  const foot = h("tr", {}, h("th", { scope: "row" }, "Net"), h("td.total", {}, amount(summary.total)), sums);
  const tools = [
    h("span.legend", {}, `Positive is a charge${cents ? "" : "; hours are shown rounded"}`, grade("estimated"), grade("incomplete")),
    h("a.button", { href: near({ sort: sort ? null : "size" }), "aria-current": !!sort && "true" }, "Largest first"),
    h("a.button", { href: near({ cents: cents ? null : 1 }), "aria-current": !!cents && "true" }, "Exact cents"),
    download(csv("amounts", { day, run: summary.run, ao })),
  ];
  const headings = ["Charge type", "#Day", ...slots.map((slot) => `#${slot || "Daily"}`)];
  return panel(cents ? "grid cents" : "grid", `Charge type by hour ending${ao ? `, ${ao}` : ""}`, tools, table(headings, rows, foot));
}

// The grid is one stop for Tab. The arrow keys move within it, and Enter opens a cell.
addEventListener("keydown", (event) => {
  const from = event.target.closest?.("[data-at]");
  if (!from || !MOVES[event.key] || event.altKey || event.metaKey) return;
  event.preventDefault();
  const [down, right] = MOVES[event.key];
  const [box, row] = [from.closest("td"), from.closest("tr")];
  const within = (list, index, least) => list[Math.min(Math.max(index, least), list.length - 1)];
  const line = within(row.parentElement.rows, row.sectionRowIndex + down, 0);
  within(line.cells, box.cellIndex + right, 1).firstElementChild.focus();
});

addEventListener("focusin", ({ target }) => {
  if (!target.dataset?.at) return;
  document.querySelector("[data-at][tabindex='0']")?.setAttribute("tabindex", -1);
  target.setAttribute("tabindex", 0);
  cursor = target.dataset.at;
});

export default { title: "Standing", hasRun: true, show };
